"""Choosing the settings of the decision stage: confidence, smoothing and novelty."""
