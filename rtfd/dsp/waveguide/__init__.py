"""A string as a loop of delay: its filters, how they are solved, how it runs, and what sets it ringing."""
