"""Songs, set lists, their values, and changes of song."""
