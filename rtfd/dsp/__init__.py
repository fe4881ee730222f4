"""The delay line, its readers, and the small parts that nodes are made of."""
