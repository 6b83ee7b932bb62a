"""From a table's timestamps to evenly spaced samples."""
