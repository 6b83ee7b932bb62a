"""Try each way to install the committed edgehar, in clean environments outside the checkout.

python -m trials.installs [TRIAL ...]
"""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from trials.installs import systems, ways
from trials.installs.workshop import Unavailable, Workshop

# Each gives a remark, or fails an assertion.
TRIALS = {
    trial.__name__.replace("_", "-"): trial
    for trial in (
        ways.contents,
        ways.wheel,
        ways.sdist,
        ways.git,
        ways.no_extras,
        ways.no_compiler,
        ways.oldest_tflite,
        ways.oldest_onnx,
        ways.oldest_device,
        ways.newest_device,
        ways.oldest_training,
        systems.foreign_c,
        systems.foreign_wheels,
    )
}


def main():
    listing = "\n".join(f"  {name:20}{trial.__doc__}" for name, trial in TRIALS.items())
    parser = argparse.ArgumentParser(
        prog="python -m trials.installs",
        epilog=f"trials:\n{listing}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("trials", nargs="*", metavar="TRIAL", help="by default all")
    names = parser.parse_args().trials or list(TRIALS)
    if unknown := [name for name in names if name not in TRIALS]:
        parser.error(f"there is no trial {unknown[0]}. The trials are: {', '.join(TRIALS)}")

    outcomes = []
    with tempfile.TemporaryDirectory(prefix="edgehar installs ") as folder:
        workshop = Workshop(Path(folder))
        print(f"Commit {workshop.commit}", flush=True)
        for name in names:
            began = time.monotonic()
            try:
                outcome, remark = "passed", TRIALS[name](workshop)
            except Unavailable as reason:
                outcome, remark = "skipped", reason
            except (AssertionError, subprocess.TimeoutExpired) as fault:
                outcome, remark = "failed", fault
            print(f"{name} {outcome} in {time.monotonic() - began:.0f} s: {remark}", flush=True)
            outcomes.append(outcome)
    print(", ".join(f"{outcomes.count(word)} {word}" for word in ("passed", "failed", "skipped")))
    sys.exit("failed" in outcomes)


main()
