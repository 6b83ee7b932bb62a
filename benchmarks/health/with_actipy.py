"""What actipy makes of one file, as JSON: `python with_actipy.py read|figures FILE`. It needs no edgehar."""

import json
import sys
import warnings
from typing import Any

import actipy
import numpy as np
from actipy import processing


def read(path: str) -> Any:
    off = {"lowpass_hz": None, "calibrate_gravity": False, "detect_nonwear": False, "resample_hz": None}
    return actipy.read_device(path, verbose=False, **off)


def figures(path: str) -> dict[str, Any]:
    """Calibrated by its defaults. Wear is by its defaults, and by the 60 minutes and 13 mg of edgehar."""
    data, _ = read(path)
    data, calibration = processing.calibrate_gravity(data)
    own, _ = processing.flag_nonwear(data)
    worn, _ = processing.flag_nonwear(data, patience="60m", stdtol=0.013)
    enmo = 1000 * np.maximum(np.linalg.norm(worn[["x", "y", "z"]].to_numpy(), axis=1) - 1, 0)

    warmth = float(data["temperature"].mean()) if "temperature" in data else 0  # which has a term of its own
    offsets = [
        calibration.get(f"Calib{axis}Intercept", 0) + warmth * calibration.get(f"Calib{axis}SlopeT", 0)
        for axis in "xyz"
    ]

    def minutes(frame: Any) -> float:
        steps = frame["x"].dropna().index.to_series().diff().dt.total_seconds()
        return round(float(steps[steps < 1].sum()) / 60, 2)

    return {
        "worn_minutes": minutes(worn),
        "worn_minutes_by_its_defaults": minutes(own),
        "enmo_mg": round(float(np.nanmean(enmo)), 2),
        "gain": [round(float(calibration.get(f"Calib{axis}Slope", 1)), 5) for axis in "xyz"],
        "offset_mg": [round(1000 * float(offset), 2) for offset in offsets],
        "error_after_mg": round(float(calibration["CalibErrorAfter(mg)"]), 2),
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    task, file = sys.argv[1:]
    print(json.dumps(figures(file) if task == "figures" else len(read(file)[0])))
