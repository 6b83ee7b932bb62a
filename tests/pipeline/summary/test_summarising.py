import shutil
import subprocess
import sys
import zipfile
from dataclasses import replace
from datetime import datetime, timedelta, timezone

import numpy as np
import pytest
from typer.testing import CliRunner

from edgehar import EdgeharError
from edgehar.cli.app import app
from edgehar.jobs import Workers
from edgehar.pipeline import Definitions, predict_files, summarise
from edgehar.runtime.bundle import Bundle
from edgehar.runtime.bundle.live_settings import Trigger
from tests.device_files import cwa, movement
from tests.pipeline.summary.studies import NOON, bouncing, lying, rows_of, walking, write

pytestmark = pytest.mark.filterwarnings("ignore::edgehar.InputWarning")
SHORT = Definitions(unworn_minutes=3, valid_hours=0.05)
CLASSES = "still", "walking", "running", "stairs", "background", "unknown"


def parts_of(day):
    return day["worn_minutes"], day["not_worn_minutes"], day["missing_minutes"]


@pytest.fixture
def study(tmp_path):
    for seed, name in enumerate(["ann", "bob"]):
        write(tmp_path / "study" / f"{name}.csv", bouncing(120 * (seed + 1), seed=seed))
    return tmp_path / "study"


@pytest.fixture
def trusting(tmp_path):
    """The built-in model, without its doubts about movement that is made up."""
    model, path = Bundle.load("everyday"), tmp_path / "trusting.edgehar"
    path.write_bytes(replace(model, live=replace(model.live, profiles=None)).model_file)
    return path


def test_a_day_has_the_wear_and_intensity_that_were_put_in(tmp_path):
    parts = bouncing(120), lying(240), bouncing(60, 0.2), 300, lying(120), bouncing(60, 0.95)
    [day] = summarise(
        write(tmp_path / "ann.csv", *parts), definitions=replace(SHORT, cut_points_mg=(40, 100, 250))
    ).days
    assert (day["person"], day["date"], day["weekday"], day["valid"]) == ("ann", "2025-03-04", "Tuesday", 1)
    assert parts_of(day) == (6, 4, 1430)
    assert day["enmo_mg"] == pytest.approx((2 * 500 + 200 + 950) / np.pi / 6, abs=1)
    levels = [day[f"{level}_minutes"] for level in ("inactive", "light", "mvpa", "vigorous")]
    assert levels == [2, 1, 3, 1]
    assert sum(day[f"{name}_minutes"] for name in CLASSES) == pytest.approx(6, abs=0.005)
    assert day["still_minutes"] == pytest.approx(2, abs=0.2)


def test_a_sensor_with_a_known_error_gives_the_enmo_of_a_sound_one(tmp_path):
    random = np.random.default_rng(0)
    true = np.vstack([*(lying(30, random.normal(size=3), n) for n in range(24)), bouncing(120)])
    skewed = write(tmp_path / "skewed.csv", (true - [0.04, -0.03, -0.06]) / [1.02, 0.98, 0.97])
    sound, mended = summarise(write(tmp_path / "sound.csv", true)), summarise(skewed)
    left = summarise(skewed, definitions=Definitions(autocalibrate=False))
    assert mended.days[0]["enmo_mg"] == pytest.approx(sound.days[0]["enmo_mg"], abs=0.1)
    assert left.days[0]["enmo_mg"] > sound.days[0]["enmo_mg"] + 10
    assert mended.files[0]["offset_z_mg"] == pytest.approx(-60, abs=1)


def test_an_error_that_cannot_be_corrected_is_told(tmp_path):
    result = summarise(write(tmp_path / "ann.csv", 1.04 * lying(200)))
    assert any("40 mg away from 1 g" in doubt for doubt in result.doubts)


def test_steps_and_activities_are_those_of_predict_and_split_at_midnight(tmp_path, trusting):
    start = datetime(2025, 3, 4, 23, 58, 30)
    path = write(tmp_path / "ann.csv", lying(30), walking(120), 7.5, walking(45), lying(30), start=start)
    days, predicted = summarise(path, model=trusting).days, predict_files(trusting, [path])
    assert [day["worn_minutes"] for day in days] == [1.5, 2.25]
    assert sum(day["steps"] for day in days) == predicted.steps > 250
    assert days[0]["steps"] == pytest.approx(60 * 1.8, abs=8)
    for day in days:
        assert day["still_minutes"] == pytest.approx(predicted.days[day["date"]]["still"] / 60, abs=0.08)


def test_a_clock_that_is_put_back_in_the_file_makes_its_day_longer(tmp_path):
    start = datetime(2025, 10, 26, 2, 58)
    path = write(tmp_path / "ann.csv", bouncing(120), -3600, bouncing(120), start=start)
    [day] = summarise(path, tmp_path / "days.csv", zone="Europe/Berlin", epochs=True).days
    assert parts_of(day) == pytest.approx((4, 0, 1496), abs=0.01)
    starts = [row["epoch_start"][11:] for row in rows_of(tmp_path / "days-epochs.csv")]
    assert starts[:4] == ["02:58:00+02:00", "02:59:00+02:00", "02:00:00+01:00", "02:01:00+01:00"]


def test_days_are_those_of_the_zone(tmp_path):
    start = datetime(2025, 3, 4, 23, 30, tzinfo=timezone.utc)
    path = write(tmp_path / "ann.csv", bouncing(60), start=start)
    assert any("--timezone" in doubt for doubt in summarise(path).doubts)
    assert summarise(path, zone="Asia/Tokyo").days[0]["date"] == "2025-03-05"


def test_a_persons_files_join_within_a_minute(tmp_path):
    write(tmp_path / "ann" / "a.csv", bouncing(90))
    write(tmp_path / "ann" / "b.csv", bouncing(90, seed=1), start=NOON + timedelta(seconds=90))
    [day] = summarise(tmp_path, tmp_path / "days.csv", epochs=True).days
    assert day["worn_minutes"] == 3
    assert [row["worn_minutes"] for row in rows_of(tmp_path / "days-epochs.csv")] == ["1.0"] * 3


def test_each_damaged_file_gets_its_row_and_stops_nobody(study, tmp_path):
    whole = cwa(movement(12_000))
    (study / "cut.cwa").write_bytes(whole[: 1024 + 50 * 512 + 100])
    (study / "empty.cwa").touch()
    (study / "noise.gt3x").write_bytes(np.random.default_rng(0).bytes(5000))
    (study / "packed.zip").write_bytes(b"PK\x03\x04 and no more")
    (study / "turns.csv").write_text(
        "time,gyro_x,gyro_y,gyro_z\n" + "".join(f"{n / 50},1,2,{n % 3}\n" for n in range(99))
    )
    result = summarise(study, tmp_path / "days.csv")
    days = {row["person"]: row for row in rows_of(tmp_path / "days.csv")}
    assert [float(days[name]["worn_minutes"]) for name in ("ann", "bob", "cut")] == pytest.approx(
        [2, 4, 1], abs=0.01
    )
    for name in "empty", "noise", "packed", "turns":
        assert (days[name]["date"], days[name]["valid"]) == ("", "0")
        assert name in days[name]["problem"]
    assert "cut off" in next(row["problem"] for row in result.files if row["person"] == "cut")


def test_a_study_with_nothing_to_read_is_an_error_and_writes_nothing(tmp_path):
    write(tmp_path / "ann.csv", bouncing(60) - [0, 0, 1])
    with pytest.raises(EdgeharError, match="no gravity"):
        summarise(tmp_path / "ann.csv", tmp_path / "out" / "days.csv", epochs=True)
    assert not list(tmp_path.glob("out/*"))


def test_a_file_of_several_people_is_not_pooled(study):
    lines = (study / "ann.csv").read_text().splitlines()
    rows = [f"{line},{'cy' if n < 1000 else 'di'}" for n, line in enumerate(lines[1:])]
    (study / "ann.csv").write_text("\n".join([lines[0] + ",person", *rows]))
    assert "several people (cy" in summarise(study).days[0]["problem"]


def test_it_resumes_by_content_and_settings(study, tmp_path):
    out = tmp_path / "days.csv"
    first = summarise(study, out)
    study = study.rename(tmp_path / "moved")
    again = summarise(study, out, definitions=Definitions(valid_hours=0.05))
    assert (first.resumed, again.resumed) == (0, 2)
    assert [day["valid"] for day in first.days + again.days] == [0, 0, 0, 1]
    assert [day | {"valid": 0} for day in again.days] == list(first.days)
    write(study / "ann.csv", bouncing(120, 0.3))
    changed = summarise(study, out)
    assert changed.resumed == 1
    assert changed.days[0]["enmo_mg"] == pytest.approx(300 / np.pi, abs=1)
    kept = sorted(tmp_path.glob(".days-measured/*"))
    assert len(kept) == 2
    kept[0].write_text(kept[0].read_text().replace('"rate_hz": 20', '"rate_hz": 21'))
    assert summarise(study, out).resumed == 1
    assert summarise(study, out, definitions=Definitions(still_mg=20)).resumed == 0


def test_what_it_writes_into_the_study_is_not_taken_for_recordings(study):
    first = summarise(study, study / "days.csv", epochs=True)
    again = summarise(study, study / "days.csv")
    assert (again.days, again.doubts) == (first.days, first.doubts)


def test_a_sample_that_a_sleeping_device_repeats_is_no_movement(tmp_path):
    path = write(tmp_path / "ann.csv", bouncing(60), np.tile([0, 0.1, 1.02], (1200, 1)))
    assert summarise(path).days[0]["enmo_mg"] == pytest.approx(500 / np.pi / 2, abs=1)


def test_a_file_of_counts_gets_a_row_with_the_reason(study):
    with zipfile.ZipFile(study / "cy.gt3x", "w") as file:
        file.writestr("info.txt", "Serial Number: MOS1\nSample Rate: 30\nStart Date: 638000000000000000\n")
        file.writestr("epoch.bin", bytes(600))
    counts = (f"2025-03-04 12:{n:02}:00,{n * 37 % 900},{n * 11},{n % 7}\n" for n in range(60))
    (study / "di.csv").write_text("time,Axis1,Axis2,Axis3\n" + "".join(counts))
    days = summarise(study).days
    assert [(day["person"], bool(day["problem"])) for day in days[1:]] == [("bob", 0), ("cy", 1), ("di", 1)]


def test_predict_keeps_the_wearers_of_device_files_apart_too(tmp_path):
    for seed, name in enumerate(["ann", "bob"]):
        start = NOON + timedelta(hours=seed)
        (tmp_path / f"{name}.cwa").write_bytes(cwa(movement(2400, seed), start=start))
    assert list(predict_files("everyday", [tmp_path]).people) == ["ann", "bob"]


def test_two_workers_give_the_tables_of_one(study):
    assert summarise(study, workers=Workers(2)).summary() == summarise(study).summary()


def test_the_dictionary_explains_every_column_and_the_epochs_add_up_to_the_day(study, tmp_path, trusting):
    write(study / "bob.csv", walking(120))
    finer = Definitions(epoch_seconds=15)
    result = summarise(study, tmp_path / "days.csv", model=trusting, epochs=True, definitions=finer)
    explained = {(row["table"], row["column"]): row for row in rows_of(result.written["dictionary"])}
    for table in "days", "people", "files", "epochs":
        assert all(explained[table, name]["meaning"] for name in rows_of(result.written[table])[0])
    assert explained["settings", "epoch_seconds"]["meaning"] == "15"
    epochs = [row for row in rows_of(result.written["epochs"]) if row["person"] == "bob"]
    for name in "worn_minutes", "light_minutes", "steps":
        assert sum(float(row[name]) for row in epochs) == result.days[1][name] > 0


def test_the_page_puts_the_doubtful_first_and_names_stay_text(study, tmp_path):
    write(study / "=<b>zed.csv", bouncing(30, seed=5))
    shutil.move(study / "ann.csv", study / "zoe.csv")
    result = summarise(study, tmp_path / "days.csv", definitions=SHORT)
    page = result.written["quality"].read_text("utf-8")
    assert "2 of 3 people need a look" in page
    assert page.index("<h3>zoe") < page.index("Without doubts") < page.index("<h3>bob")
    assert "<b>zed" not in page + result._repr_html_()
    assert "http" not in page.replace("http-equiv", "")
    assert "'=<b>zed" in [row["person"] for row in rows_of(tmp_path / "days.csv")]


def test_another_model_has_its_own_columns_and_its_events_are_counted(study, tmp_path):
    model = Bundle.load("everyday")
    live = replace(model.live, counting=None, events=(Trigger(2, Trigger.LOWEST, 200),))
    classes = "light", "walking", "leap", "worn", "background"
    (tmp_path / "own.edgehar").write_bytes(replace(model, classes=classes, live=live).model_file)
    day = summarise(study / "ann.csv", model=tmp_path / "own.edgehar").days[0]
    assert (day["worn_minutes"], day["steps"]) == (2, None)
    assert {"class_light_minutes", "class_worn_minutes"} < day.keys()
    assert day["leap_events"] == len(predict_files(tmp_path / "own.edgehar", [study / "ann.csv"]).events) > 0


def test_a_users_own_table_is_not_overwritten(study, tmp_path):
    (tmp_path / "days-people.csv").write_text("person,age\nann,40\n")
    with pytest.raises(EdgeharError, match="left alone"):
        summarise(study, tmp_path / "days.csv")


@pytest.mark.parametrize(
    "flags",
    [
        "--cut-points 100",
        "--cut-points a,b,c",
        "--cut-points 0.04,0.1,0.4",
        "--valid-hours nan",
        "--epoch-seconds 7",
        "--out days.xlsx",
    ],
)
def test_a_wrong_setting_is_refused_by_name(study, flags):
    result = CliRunner().invoke(app, ["summarise", str(study), *flags.split()])
    assert isinstance(result.exception, EdgeharError)
    assert flags.split()[0] in str(result.exception)


def test_a_notebook_gets_frames_and_a_short_display(study):
    result = summarise(study)
    assert repr(result) == "<Summary people: 2 (ann, bob); days: 2, of which 0 are valid>"
    assert result.to_frame()["worn_minutes"].tolist() == [2, 4]
    assert result.to_frame("files")["file"].tolist() == ["ann.csv", "bob.csv"]


def test_the_command_needs_only_the_base_install(study):
    absent = "torch", "scipy", "pandas", "pyarrow", "dask", "distributed", "matplotlib", "onnxruntime"
    code = (
        f"import sys; sys.modules.update(dict.fromkeys({absent})); from edgehar.cli.app import main; main()"
    )
    arguments = "summarise", study, "--out", study / "days.csv", "--no-autocalibrate", "--workers", "1"
    subprocess.run([sys.executable, "-c", code, *arguments], check=True, capture_output=True)
    assert rows_of(study / "days-files.csv")[0]["why_not_calibrated"] == "it was turned off"
