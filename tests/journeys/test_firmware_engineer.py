"""A firmware engineer has logs of raw counts and a chip with 64 KiB and 8 KiB, and wants C and proof."""

import json
import shlex
from pathlib import Path

import numpy as np
import pytest

from edgehar import Recognizer
from edgehar.base.errors import InputWarning
from edgehar_firmware.chips import CORTEX_M4
from tests.data.samples import G, write
from tests.firmware.support import STRICT, call, need
from tests.journeys.test_researcher import ACTIVITIES, edgehar

RATE_HZ = 104
WORTH = np.repeat([0.244e-3 * G, np.radians(0.07)], 3)  # of a count, in m/s² and rad/s
BUDGET = "--max-flash 40K --max-ram 6K"
LOG = "logs/p3/walking/LOG001.CSV"
# The engineer's own code. On the chip, the counts would come from the IMU.
MAIN = """
#include <stdio.h>
#include "edgehar_model.h"

#define ACC (0.244e-3f * 9.80665f)
#define GYRO (0.07f * 0.017453293f)
static const float factors[] = {ACC, ACC, ACC, GYRO, GYRO, GYRO};
static const edgehar_options_t options = {.factors = factors};
static uint32_t memory[EDGEHAR_MODEL_MEMORY_BYTES / 4];
static edgehar_stream_t stream;

int main(void)
{
    float s[EDGEHAR_MODEL_CHANNELS];

    if (edgehar_init(&stream, &edgehar_model, &options, memory, sizeof memory) != EDGEHAR_OK) return 1;
    while (scanf("%*d,%f,%f,%f,%f,%f,%f", s, s + 1, s + 2, s + 3, s + 4, s + 5) == 6) {
        const edgehar_decision_t *decision = edgehar_push(&stream, s);
        if (decision) printf("%s %f\\n", edgehar_model.class_names[decision->label], decision->confidence);
    }
    return 0;
}
"""


@pytest.fixture(autouse=True)
def _logs(tmp_path, monkeypatch):
    need(*CORTEX_M4.tools, "make", "cc")
    monkeypatch.chdir(tmp_path)
    times, random = np.arange(12 * RATE_HZ) / RATE_HZ, np.random.default_rng(0)
    for person in "p1", "p2", "p3":
        for activity, (down, stride) in ACTIVITIES.items():
            steps = stride * np.sin(2 * np.pi * random.uniform(1.7, 2.1) * times[:, None] + np.arange(6))
            signal = (steps + random.normal(0, 0.1, steps.shape)) * np.repeat([1, 0.3], 3) + [*down, 0, 0, 0]
            rows = np.c_[1234 + 1000 * times, signal / WORTH].round().astype(int)
            log = tmp_path / "logs" / person / activity / "LOG001.CSV"
            log.parent.mkdir(parents=True)
            write(log, "ms,ax,ay,az,gx,gy,gz", [",".join(map(str, row)) for row in rows])
    write(tmp_path / "logs/edgehar.ini", "acc-unit = 0.244 mg", "gyro-unit = 0.07 deg/s")


def proved_firmware():
    line = f"firmware model --board cortex-m4 --out project --run {BUDGET} --recording {LOG} --json"
    made = json.loads(edgehar(line))
    assert made["measured"] and made["decisions"] > 5 and made["mismatches"] == 0
    assert 30 << 10 < made["flash_bytes"] <= 40 << 10 and made["ram_bytes"] <= 6 << 10


@pytest.mark.filterwarnings("ignore:Nobody could be spared", "error:.*does not resample")
def test_logs_of_counts_become_c_that_fits_the_chip_and_gives_the_desktops_answers():
    assert json.loads(edgehar("inspect logs --json"))["warnings"] == []
    flags = f"--model-rate {RATE_HZ} --window 2.5 {BUDGET} --epochs 2"
    edgehar(f"export --model phaser --int8 --data logs {flags} --out model")
    proved_firmware()

    script = Path("project/link.ld")
    script.write_text(script.read_text().replace("= 4M", "= 64K", 1).replace("= 4M", "= 8K", 1))
    call("make", cwd="project")

    Path("main.c").write_text(MAIN)
    sources = Path("project/edgehar").glob("*.c")
    call("cc", *shlex.split(STRICT), "-Iproject/edgehar", "main.c", *sources, "-o", "own")
    rows = Path(LOG).read_bytes().partition(b"\n")[2]
    labels, confidences = zip(*map(str.split, call("./own", given=rows).splitlines()), strict=True)
    desktop = Recognizer("model").push(np.loadtxt(LOG, delimiter=",", skiprows=1)[:, 1:] * WORTH)
    assert list(labels) == [made.label for made in desktop] and set(labels) == {"walking"}
    assert list(map(float, confidences)) == pytest.approx([made.confidence for made in desktop], abs=0.01)


@pytest.mark.filterwarnings("ignore:Nobody could be spared")
def test_an_ensemble_fits_too_and_the_engineer_hears_that_it_is_slower_than_the_sensor():
    edgehar(f"export --model ci --int8 --data logs {BUDGET} --epochs 1 --out model")
    with pytest.warns(InputWarning, match="give it 50 samples a second, or train with --model-rate 104"):
        proved_firmware()
