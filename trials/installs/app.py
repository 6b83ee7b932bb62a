"""Feed a bundle's whole-window file its known input, with the runtime alone: `python app.py FILE`."""

import json
import sys
from pathlib import Path

import numpy as np

file = Path(sys.argv[1])
known = json.loads(file.with_name("known.json").read_bytes())
samples = np.array([known["samples"]], np.float32)
if file.suffix == ".onnx":
    import onnxruntime

    options = onnxruntime.SessionOptions()
    options.add_session_config_entry("session.x64quantprecision", "1")
    scores = onnxruntime.InferenceSession(file, options).run(None, {"samples": samples})[0]
else:
    from tflite_runtime.interpreter import Interpreter

    interpreter = Interpreter(str(file))
    interpreter.allocate_tensors()
    interpreter.set_tensor(interpreter.get_input_details()[0]["index"], samples)
    interpreter.invoke()
    scores = interpreter.get_tensor(interpreter.get_output_details()[0]["index"])
np.testing.assert_allclose(scores[0], known["probabilities"], rtol=0, atol=known["tolerance"])
