"""From a patch to a plan."""
