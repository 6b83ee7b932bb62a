"""From tables to one recording."""
