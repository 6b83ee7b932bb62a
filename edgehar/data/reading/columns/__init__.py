"""What each column of a table holds, and in what unit."""
