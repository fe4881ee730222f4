"""A running host: its threads, its device, reloading and saving."""
