"""Counting repetitions and steps, on integers. c/edgehar_count.c gives the same counts."""
