"""From a float graph to an int8 one that keeps its accuracy."""
