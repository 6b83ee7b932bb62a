"""From a sensor's samples to a model's: units, axes, time, resampling, and checks on the way."""
