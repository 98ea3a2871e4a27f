"""`torpor tune` on a room whose constants are known, written in each kind of log."""

import math
import random
import tomllib
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np
import pytest

from torpor.files.climate_log import read_climate_log

DECAY, POWER = 0.004, -0.12


class Row(NamedTuple):
    time: datetime
    indoor: float
    outdoor: float
    on: int


def cooled_room(days=4, swing=4):
    """Hysteresis from 23 to 25 °C, every five minutes."""
    indoor, on = 24.0, 0
    for step in range(days * 288):
        outdoor = 32 + swing * math.sin(step / 288 * 2 * math.pi) * (1 + step // 288 % 2) / 2
        on = 1 if indoor > 25 else 0 if indoor < 23 else on
        yield Row(datetime(2025, 7, 1) + timedelta(minutes=5 * step), indoor, outdoor, on)
        settles = outdoor + on * POWER / DECAY
        indoor = settles + (indoor - settles) * math.exp(-5 * DECAY)


def fahrenheit(celsius):
    return round(celsius * 1.8 + 32, 3)


def plain(rows):
    return ["time,temperature,outdoor,on", *(f"{r.time},{r.indoor:.4f},{r.outdoor:.4f},{r.on}" for r in rows)]


def ecobee(rows):
    yield "#,Thermostat,name,Test\n"
    yield "Date,Time,Current Temp (F),Outdoor Temp (F),Cool Stage 1 (sec),Heat Stage 1 (sec)"
    for time, indoor, outdoor, on in rows:
        yield f"{time:%m/%d/%Y,%H:%M:%S},{fahrenheit(indoor)},{fahrenheit(outdoor)},{300 * on},0,"


def history(rows):
    rows = list(rows)
    yield "entity_id,state,last_changed,current_temperature,hvac_action"
    for r in rows:
        yield f"sensor.outdoor_temperature,{fahrenheit(r.outdoor)},{r.time.isoformat()}Z"
    for r in rows:
        yield f"climate.den,cool,{r.time.isoformat()}Z,{fahrenheit(r.indoor)},{'cooling' if r.on else 'idle'}"


@pytest.fixture
def log(tmp_path):
    def write(lines, name="log.csv"):
        (tmp_path / name).write_text("\n".join(lines), encoding="utf-8")
        return tmp_path / name

    return write


@pytest.mark.parametrize(("form", "unit"), [(plain, "C"), (ecobee, "F"), (history, "F")])
def test_the_room_is_recovered_from_each_kind_of_log(torpor, log, form, unit):
    result = torpor("tune", log(form(cooled_room())), "--json").json
    assert (result["mode"], result["log_unit"]) == ("cool", unit)
    del result["room"]["wall_rate"]  # which counts for nothing without a coupling
    assert result["room"] == pytest.approx({"decay": DECAY, "coupling": 0, "power": POWER, "gain": 0}, abs=1e-4)
    assert all(error["model"] < 0.02 < error["no_change"] for error in result["held_back"]["errors"])
    hysteresis = result["tradeoff"][0]["starts_per_day"]
    assert hysteresis == pytest.approx(result["logged"]["starts_per_day"], rel=0.1)


def test_walls_are_told_from_the_air_by_the_units_runs(torpor, log):
    coupling, wall_rate, rows = 0.02, 0.005, []
    indoor, walls, on = 24.0, 24.0, 0
    for row in cooled_room(9):
        on = 1 if indoor > 25 else 0 if indoor < 23 else on
        rows.append(row._replace(indoor=indoor, on=on))
        for _ in range(100):
            rate = DECAY * (row.outdoor - indoor) + coupling * (walls - indoor) + on * POWER
            indoor, walls = indoor + rate / 20, walls + wall_rate * (indoor - walls) / 20
    settled = plain(rows[288:])
    result = torpor("tune", log(settled), "--min", 23, "--max", 25, "--eta", 0, "--json").json
    expected = {"decay": DECAY, "coupling": coupling, "wall_rate": wall_rate, "power": POWER, "gain": 0}
    assert result["room"] == pytest.approx(expected, rel=0.05, abs=2e-4)
    assert result["tradeoff"][0]["starts_per_day"] == pytest.approx(result["logged"]["starts_per_day"], rel=0.15)


def test_it_ends_with_lines_for_the_site_file(torpor, log):
    flags = (log(plain(cooled_room())), "--min", 23, "--max", 25)
    advice = tomllib.loads(torpor("tune", *flags).out.rpartition("\n\n")[2])
    result = torpor("tune", *flags, "--json").json
    assert advice == result["recommendation"] == advice | {"rule": "learning", "min": 23, "early_start": True}
    hysteresis, chosen = (next(row for row in result["learning"] if row["eta"] == eta) for eta in (0, advice["eta"]))
    assert chosen["starts_per_day"] < hysteresis["starts_per_day"]
    assert chosen["discomfort_per_day"] < hysteresis["discomfort_per_day"] + 65


@pytest.mark.parametrize("name", ["ecobee_resaved_2016-07.csv", "datatest.txt"])
def test_nothing_is_recommended_from_a_fit_that_loses_to_no_change(torpor, data, name):
    assert torpor("tune", data / "climate" / name, "--eta", 0.7).out.splitlines()[-1].startswith("No recommendation")


def test_a_band_that_is_never_left_is_pointed_out(torpor, log):
    assert "never leaves this band" in torpor("tune", log(plain(cooled_room())), "--min", 38, "--max", 40).out


def test_heating_is_cooling_mirrored(torpor, log):
    cooling = torpor("tune", log(plain(cooled_room())), "--min", 23, "--max", 25, "--json").json
    mirrored = (row._replace(indoor=44 - row.indoor, outdoor=44 - row.outdoor) for row in cooled_room())
    heating = torpor("tune", log(plain(mirrored)), "--min", "66.2F", "--max", 21, "--json").json
    assert heating["mode"] == "heat"
    for heat, cool in zip(heating["tradeoff"], cooling["tradeoff"], strict=True):
        assert heat == pytest.approx(cool, rel=0.02)


def test_each_start_waits_for_eta_over_one_minus_eta_degree_minutes(torpor, log):
    rows = torpor("tune", log(plain(cooled_room())), "--eta", 0.99, "--eta", 0.9, "--json").json["tradeoff"]
    assert rows[0]["starts_per_day"] > rows[1]["starts_per_day"]
    for row, allowance in zip(rows, (9, 99), strict=True):
        # The room stays too warm for a while after the start, too.
        assert allowance < row["discomfort_per_day"] / row["starts_per_day"] < 1.5 * allowance


def test_held_back_days_are_not_seen_by_the_fit_that_is_scored(torpor, log):
    rows = [r._replace(outdoor=r.outdoor - 15 * (r.time.day == 4)) for r in cooled_room()]
    result = torpor("tune", log(plain(rows)), "--json").json
    assert result["held_back"]["errors"][0]["model"] == pytest.approx(15 * -math.expm1(-60 * DECAY), rel=0.02)
    assert any("does not beat a naive guess 1 h or 6 h" in note for note in result["notes"])


def test_gaps_glitches_and_disorder_leave_the_fit_alone(torpor, log):
    rows = list(cooled_room(5))
    rows[100], rows[200] = rows[100]._replace(indoor=85), rows[200]._replace(indoor=0)
    rows = rows[:400] + rows[550:] + rows[:20]
    random.Random(0).shuffle(rows)
    result = torpor("tune", log(plain(rows)), "--json").json
    assert result["room"]["decay"] == pytest.approx(DECAY, rel=0.02)
    assert "Impossible readings of temperature left out: 2." in result["notes"]


def test_weather_may_come_from_its_own_file(torpor, log, tmp_path):
    room = log(["time,temp_c,cooling", *(f"{r.time},{r.indoor},{bool(r.on)}" for r in cooled_room())])
    weather = log(["time,temperature", *(f"{r.time},{r.outdoor}" for r in cooled_room())], "weather.csv")
    result = torpor("tune", room, "--weather", weather, "--json", "--plot", tmp_path / "tune.svg").json
    assert (result["room"]["decay"], result["notes"]) == (pytest.approx(DECAY, rel=0.02), [])
    assert "Held-back days" in (tmp_path / "tune.svg").read_text(encoding="utf-8")


def test_a_log_without_run_times_says_what_was_assumed(torpor, log):
    out = torpor("tune", log(["time,temperature", *(f"{r.time},{r.indoor}" for r in cooled_room())])).out
    for words in "is read as °C", "Cooling is assumed", "taken to act at once", "no outdoor temperature":
        assert words in out


def test_a_unit_that_could_be_either_is_asked_for(torpor, log):
    path = log(plain(row._replace(indoor=row.indoor + 16) for row in cooled_room()))
    assert "could be °C or °F; give --unit" in torpor("tune", path).refusal
    assert torpor("tune", path, "--unit", "f", "--json").json["indoor"]["mean"] == pytest.approx(4.4, abs=0.1)


def test_one_of_several_rooms_must_be_named(torpor, log):
    rows = [f"sensor.{name}_temperature,{r.indoor},{r.time}" for name in "ab" for r in cooled_room()]
    path = log(["entity_id,state,last_changed", *rows])
    assert "--sensor: sensor.a_temperature, sensor.b_temperature" in torpor("tune", path).refusal
    assert torpor("tune", path, "--sensor", "sensor.b_temperature", "--json").json["days"] == 4


@pytest.mark.parametrize(
    ("lines", "flags", "message"),
    [
        ([], [], "is empty"),
        (["time,temperature", "2025-01-01 00:00,20"], [], "holds 0.1 usable hours"),
        (["time,temperature", "2025-01-01 00:00,"], [], "holds no readings"),
        (["time,temperature", "noon,20"], [], "line 2: 'noon' is not a date"),
        (["time,temperature", "2025-01-01 00:00,1e300"], [], "no temperature that a room has"),
        (["temperature", "20"], [], "no column 'time'"),
        (plain(row._replace(indoor=20) for row in cooled_room()), [], "never changes"),
        (list(ecobee(cooled_room(2))), ["--unit", "C"], "the header of"),
        (plain(cooled_room(2)), ["--min", 25, "--max", 24], "must be under --max"),
        (plain(cooled_room(2)), ["--max", 78], "for Fahrenheit write 78F"),
        (plain(cooled_room(2)), ["--eta", 1], "under 1"),
    ],
)
def test_bad_logs_and_flags_are_refused(torpor, log, lines, flags, message):
    assert message in torpor("tune", log(lines), *flags).refusal


@pytest.mark.parametrize(
    ("name", "readings", "coldest", "warmest", "activity", "run_seconds"),
    [
        ("ecobee_cooling_2018-07.csv", 8873, 72.7, 84.1, "cool", 631_995),
        ("ecobee_heating_2018-01.csv", 8928, 62.5, 73.6, "heat", 644_280),
        ("ecobee_resaved_2016-07.csv", 668, 69.7, 77.2, "cool", 23_610),
        ("heatpump_house_occupied.csv", 5740, 54, 71.5, "run", (363 / 2 + 3738) * 300),
        ("home_assistant_history_climate.csv", 27, 66, 69.3, None, 0),
        ("datatraining.txt", 8143, 66.2, fahrenheit(23.18), None, 0),
    ],
)
def test_public_logs_are_read_right(data, name, readings, coldest, warmest, activity, run_seconds):
    log = read_climate_log(data / "climate" / name).log
    summary = log.indoor.summary()
    assert (summary["readings"], fahrenheit(summary["min"]), fahrenheit(summary["max"])) == (readings, coldest, warmest)
    assert (np.nansum(log.duty[activity].values) * 300 if log.duty else 0) == pytest.approx(run_seconds)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("home_assistant_history_climate.csv", "holds 9.2 usable hours"),
        ("home_assistant_history_power.csv", "no entity is named like a room's temperature"),
        ("new_delhi.epw", "give it to --weather"),
    ],
)
def test_public_files_that_cannot_be_fitted_say_why(torpor, data, name, message):
    assert message in torpor("tune", data / "climate" / name).refusal
