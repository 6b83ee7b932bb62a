"""Fitting to one wearer, or to one sensor."""
