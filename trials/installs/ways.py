"""The ways to install, a trial for each."""

import json
import re
import zipfile
from pathlib import Path

from trials.installs import uses
from trials.installs.uses import ENGINES, EXTRAS, FILES
from trials.installs.workshop import Unavailable, call, find_python

MOST_MEGABYTES = 25  # on a device, besides NumPy
OLDEST_PYTHON, NEWEST_PYTHON = "3.10", "3.13"
PACKAGE_FOLDERS = (
    "edgehar",
    "calib/edgehar_calib",
    "export/edgehar_export",
    "firmware_bridge/edgehar_firmware",
)
_SIZES = """
import json, importlib.metadata as m
print(json.dumps({d.name: sum(f.locate().stat().st_size for f in d.files) for d in m.distributions()}))
"""


def _versions(environment, *names):
    packages = environment.packages()
    return ", ".join(f"{name} {packages[name]}" for name in names)


def _main_job(workshop, origin, *flags):
    environment = workshop.environment()
    environment.install(f"edgehar[{EXTRAS}] @ {origin}", "--constraint", workshop.source / "constraints.txt")
    report = uses.export(environment, "--model", "phaser", "--int8", *flags)
    assert {check["file"] for check in report["checks"]} == FILES, report["checks"]
    uses.stream(environment, report["bundle"], ENGINES)
    return report["int8_accuracy"]


def contents(workshop):
    """the wheel holds every file of the packages, and nothing else"""
    wanted = set()
    for folder in PACKAGE_FOLDERS:
        listed = call("git", "ls-files", folder=workshop.source / folder).stdout.splitlines()
        wanted |= {f"{Path(folder).name}/{name}" for name in listed if not Path(name).name.startswith(".")}
    with zipfile.ZipFile(workshop.wheel) as wheel:
        held = {name for name in wheel.namelist() if ".dist-info/" not in name and not name.endswith("/")}
    native = {name for name in held if re.fullmatch(r"edgehar/runtime/_native\..*(so|pyd)", name)}
    assert native, "the native engine was not built"
    assert held - native == wanted, f"missing or stray: {sorted((held - native) ^ wanted)}"
    assert all(f"{Path(folder).name}/py.typed" in held for folder in PACKAGE_FOLDERS), "no py.typed"
    return f"{len(held)} files in {workshop.wheel.stat().st_size / 1e6:.1f} MB"


def wheel(workshop):
    """from the wheel: train in full, export, and stream on each engine"""
    accuracy = _main_job(workshop, workshop.wheel.as_uri())
    assert accuracy > 0.8, f"the int8 accuracy is {accuracy:.3f}"
    return f"int8 accuracy {accuracy:.3f}"


def sdist(workshop):
    """the same from the source archive, with two epochs"""
    return f"int8 accuracy {_main_job(workshop, workshop.sdist.as_uri(), '--epochs', '2'):.3f}"


def git(workshop):
    """the same from a git URL"""
    return f"int8 accuracy {_main_job(workshop, f'git+{workshop.source.as_uri()}', '--epochs', '2'):.3f}"


def no_extras(workshop):
    """by pip, with no extras: stream, calibrate and firmware work, and the install is small"""
    (bundle,) = uses.bundles(workshop, "phaser-int8")
    environment = workshop.environment(with_pip=True)
    del environment.variables["PYTHONPYCACHEPREFIX"]  # the bytecode counts towards the size
    environment.run("pip", "install", workshop.wheel)
    sizes = json.loads(environment.run("python", "-c", _SIZES).stdout)
    assert "torch" not in sizes, "torch came along"
    uses.stream(environment, bundle, ["native", "numpy"])
    uses.calibrate(environment, bundle)
    environment.run("edgehar", "firmware", bundle, "--board", "host", "--run")
    for engine in "onnx", "tflite":
        uses.refused(environment, engine, "stream", bundle, "--source", "-", "--engine", engine)
    uses.refused(environment, "train", "export", "--model", "phaser", "--int8")
    ours = {name: size for name, size in sizes.items() if name not in ("numpy", "pip", "setuptools", "wheel")}
    megabytes = sum(ours.values()) / 1e6
    remark = f"{megabytes:.1f} MB besides NumPy, of which edgehar is {ours['edgehar'] / 1e6:.1f}"
    assert megabytes <= MOST_MEGABYTES, remark
    return remark


def no_compiler(workshop):
    """from the source archive with no compiler: stream, calibrate and export work on the numpy engine"""
    (bundle,) = uses.bundles(workshop, "phaser-int8")
    environment = workshop.environment(with_pip=True)
    environment.variables["PATH"] = str(environment.programs)
    environment.variables.pop("CC", None)
    environment.run("pip", "install", "--no-cache-dir", "--no-compile", workshop.sdist)
    engine = "import sys, edgehar; print(edgehar.Recognizer(sys.argv[1]).engine)"
    assert environment.run("python", "-c", engine, bundle).stdout == "numpy\n", "a compiler was found"
    uses.stream(environment, bundle, ["auto"])
    uses.calibrate(environment, bundle)
    checks = uses.export(environment, "--model", bundle, "--out", "again")["checks"]
    assert [check["runtime"] for check in checks] == ["numpy engine"], checks
    return "the numpy engine serves"


def _old_runtime(workshop, engine, package, *names):
    """The pins are those that `make test` uses."""
    bundles = uses.bundles(workshop, *names)
    environment = workshop.environment()
    pins = workshop.source / "tests/oldest-runtimes.txt"
    try:
        environment.install(package, "--constraint", pins, "--only-binary", ":all:")
    except AssertionError as error:
        if "no wheels" in str(error) or "no usable wheels" in str(error):
            raise Unavailable(f"the oldest {package} has no wheel for this Python") from error
        raise
    environment.install(workshop.wheel)
    assert environment.packages()["numpy"].startswith("1."), "edgehar brought NumPy 2"
    for bundle in bundles:
        uses.run_window_file(environment, bundle / f"window.{engine}")
        uses.stream(environment, bundle, ["auto", engine])
    return f"{_versions(environment, package, 'numpy')}: {', '.join(names)}"


def oldest_tflite(workshop):
    """today's bundles on the oldest tflite-runtime, with NumPy 1"""
    return _old_runtime(workshop, "tflite", "tflite-runtime", "phaser-int8", "ci-int8")


def oldest_onnx(workshop):
    """today's bundles on the oldest ONNX Runtime, with NumPy 1"""
    return _old_runtime(workshop, "onnx", "onnxruntime", *uses.BUNDLES)


def _lowest(workshop, *extras):
    """The oldest Python, with the lowest version that pyproject.toml allows of each library."""
    environment = workshop.environment(find_python(OLDEST_PYTHON))
    flags = [f"--extra={extra}" for extra in extras]
    project = workshop.source / "pyproject.toml"
    environment.install("--resolution", "lowest-direct", "--requirement", project, *flags)
    environment.install("--no-deps", workshop.sdist)
    return environment


def _device_job(environment, bundle):
    environment.run("edgehar", "stream", "--help")
    uses.stream(environment, bundle, ["native", "numpy"])
    uses.calibrate(environment, bundle)
    environment.run("edgehar", "inspect", "wearer")
    environment.run("edgehar", "predict", bundle, "wearer/ada/stroll/take.csv")
    environment.run("edgehar", "firmware", bundle, "--board", "host", "--run")
    return _versions(environment, "numpy", "typer", "rich")


def oldest_device(workshop):
    """the oldest Python, NumPy, Typer and Rich that we allow, on the device's commands"""
    (bundle,) = uses.bundles(workshop, "phaser-int8")
    return _device_job(_lowest(workshop, "pi"), bundle)


def newest_device(workshop):
    """the same with the newest"""
    (bundle,) = uses.bundles(workshop, "phaser-int8")
    environment = workshop.environment(find_python(NEWEST_PYTHON))
    environment.install(f"{workshop.sdist}[pi]")
    return _device_job(environment, bundle)


def oldest_training(workshop):
    """the oldest Python and libraries of every extra: export, and a study on Dask. It fetches 3 GB."""
    environment = _lowest(workshop, *EXTRAS.split(","), "cluster", "plot", "xlsx", "fast")
    report = uses.export_small(workshop, environment, "phaser-int8")
    assert {check["file"] for check in report["checks"]} == FILES, report["checks"]
    uses.stream(environment, "phaser-int8", ENGINES)
    uses.export_small(workshop, environment, "whole-window")
    uses.stream(environment, "whole-window", ["onnx"])
    study = "--data", "../recordings", "--epochs", "1", "--folds", "2", "--workers", "2"
    environment.run("edgehar", "evaluate", "--model", "phaser", *study, "--report", "report.html")
    environment.run("edgehar", "inspect", "../recordings", "--plot", "recordings.png")
    return _versions(environment, "torch", "numpy", "onnx", "onnxruntime", "ai-edge-litert", "distributed")
