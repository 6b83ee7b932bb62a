"""The graph that every writer and engine takes, and its arithmetic in NumPy."""
