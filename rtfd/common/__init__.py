"""What every layer needs: errors, limits, and careful handling of users' text and files."""
