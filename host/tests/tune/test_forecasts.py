"""What a plan gets from a fitted room."""

import math
import random
from dataclasses import replace

import numpy as np
import pytest

from torpor.files.climate_log import read_climate_log
from torpor.plan.tune import Log, Series, Twin, learn_room, resample
from torpor.plan.tune.fit import validate

DECAY, POWER, DRAUGHT = 0.003, 0.08, 1.5
PULL = POWER / DECAY * -math.expm1(-60 * DECAY) + DRAUGHT * -math.expm1(-3)


def fitted(sun_step):
    """Six days of a heated room with a vent near its sensor, and spells of sun that no log records."""
    chance = random.Random(1)
    air, draught, on, sun, rows = 20.0, 0.0, 0, 0.0, []
    for minute in range(6 * 1440):
        outdoor = 5 + 4 * math.sin(minute / 229) + 3 * math.sin(minute / 900)
        if minute % 5 == 0:
            low = 17 if minute % 1440 < 360 else 20
            on = 1 if air + draught < low else 0 if air + draught > low + 1.5 else on
            rows.append((minute, air + draught, outdoor, on))
        sun += -sun / 600 + chance.gauss(0, sun_step)
        air += DECAY * (outdoor - air) + POWER * on + sun
        draught += (DRAUGHT * on - draught) / 20
    minutes, *columns = np.array(rows, dtype=float).T
    indoor, outdoor, heat = (Series(minutes, values, 15) for values in columns)
    return learn_room(Log(indoor, outdoor, {"heat": heat}))


@pytest.fixture(scope="module")
def fit():
    return fitted(0.0002)


def test_an_hour_of_running_is_forecast_with_the_draught_at_the_sensor():
    assert fitted(0).room.pull("heat") == pytest.approx(PULL, rel=0.02)


def test_sun_that_no_log_records_makes_the_unit_look_up_to_15_percent_weaker(fit):
    assert fit.trusted
    assert 0.85 * PULL < fit.room.pull("heat") < PULL


def test_heat_that_the_model_missed_is_taken_to_go_on(fit):
    forgetful = replace(fit.room, persistence=(0, 0, 0))
    errors = [np.nanstd(room.forecast(fit.samples, 12) - fit.samples.indoor) for room in (fit.room, forgetful)]
    assert errors[0] < 0.9 * errors[1]


@pytest.mark.parametrize("now", [700, 1203])
def test_coasting_and_pulses_give_the_scored_forecast_from_the_past_alone(fit, now):
    samples, room, steps = fit.samples, fit.room, 72
    ahead = slice(now, now + steps)
    heated = np.convolve(samples.duty["heat"][ahead], room.pulse("heat", steps))[:steps]
    planned = room.coasting(samples.before(now + 1), steps, samples.outdoor[ahead]) + heated
    for step in 1, 12, 72:
        assert planned[step - 1] == pytest.approx(room.forecast(samples, step)[now + step])


def test_with_no_weather_forecast_the_last_day_comes_again(fit):
    past = fit.samples.before(1000)
    same_every_day = replace(past, outdoor=np.resize(past.outdoor[:288], 1000))
    told = fit.room.coasting(same_every_day, 400, np.resize(past.outdoor[:288], 1399)[999:])
    assert fit.room.coasting(same_every_day, 400) == pytest.approx(told)


def test_a_twin_that_runs_as_logged_reads_as_logged(fit):
    twin = Twin(fit.room, fit.room.drift(fit.samples), fit.samples.indoor[0])
    readings = [twin.step("heat" if on else None) for on in np.repeat(fit.samples.duty["heat"], 5)]
    assert np.std(readings[4:-5:5] - fit.samples.indoor[1:]) < 0.15 * np.std(fit.samples.indoor)


@pytest.mark.parametrize("name", ["ecobee_cooling_2018-07.csv", "ecobee_heating_2018-01.csv"])
def test_a_month_of_a_real_house_is_forecast_to_a_quarter_degree(data, name):
    assert validate(resample(read_climate_log(data / "climate" / name).log)).scores[0].model <= 0.27
