"""From a network's outputs to what is shown."""
