"""Showing decisions as they come: a live view on a terminal, plain lines when piped, or JSON lines."""
