"""Quantisation, settings for live use, and fitting to one wearer or one sensor. Needs only NumPy."""

from edgehar_calib.wearer.fitting import WearerFit, fit_to_wearer
from edgehar_calib.wearer.sensor import SensorFit, fit_sensor

__all__ = ["SensorFit", "WearerFit", "fit_sensor", "fit_to_wearer"]
