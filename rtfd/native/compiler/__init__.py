"""The only code that imports numba. It runs in a process of its own, when the cache lacks an entry."""
