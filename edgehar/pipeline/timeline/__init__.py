"""The timeline of activities in a recording, with its totals, text and picture."""
