"""Outdoor temperature at any moment, from EPW files and tables."""

from datetime import datetime, timedelta, timezone

import pytest

from torpor.errors import InputError
from torpor.files.weather import read_weather

EPW_HEADER = "LOCATION,Nowhere,,,,,0,0,0,0\nDATA PERIODS,1,1,Data,Sunday,1/1,12/31\n"


@pytest.fixture
def weather(tmp_path):
    def read(text, **options):
        (tmp_path / "weather").write_text(text, encoding="utf-8")
        return read_weather(tmp_path / "weather", **options)

    return read


def test_an_epw_year_fits_any_year_and_wraps_round(weather):
    days = [datetime(2001, 1, 1) + timedelta(days=n) for n in range(365)]
    rows = [f"{1990 + d.month},{d.month},{d.day},{h},0,?,{d.day + h / 2}" for d in days for h in range(1, 25)]
    year = weather(EPW_HEADER + "\n".join(rows))
    assert year.start == datetime(2025, 1, 1)
    assert year.at(datetime(2040, 7, 10, 15)) == 17.5
    assert year.at(datetime(1999, 7, 10, 15, 30)) == 17.75
    assert year.at(datetime(2028, 2, 29, 2)) == 29
    assert year.at(datetime(2026, 1, 1, 0, 30)) == (43 + 1.5) / 2


def test_epw_gaps_are_bridged_and_rows_may_split_an_hour(weather):
    rows = "2000,7,1,1,30,?,10\n2000,7,1,1,60,?,99.9\n2000,7,1,2,30,?,20\n2000,7,1,2,60,?,30"
    assert [weather(EPW_HEADER + rows).at(datetime(2030, 7, 1, hour)) for hour in (1, 2)] == [15, 30]


def test_a_table_repeats_in_whole_days(weather):
    day = weather("time,temperature\n2025-07-02 00:00,22\n2025-07-01 00:00,20\n2025-07-01 12:00,30\n")
    assert day.start == datetime(2025, 7, 1)
    assert day.at(datetime(2025, 7, 1, 6)) == 25
    assert day.at(datetime(2025, 7, 9, 12)) == day.at(datetime(2020, 1, 1, 12)) == 30


def test_one_reading_holds_for_ever_and_fahrenheit_is_converted(weather):
    assert weather("time,Temp (°F)\n2025-07-01 00:00,86").at(datetime(2031, 3, 4, 5)) == pytest.approx(30)


def test_offsets_are_moved_to_the_zone_given(weather):
    text = "time,temperature\n2025-07-01T00:00Z,20"
    assert weather(text).start == datetime(2025, 7, 1)
    assert weather(text, zone=timezone(timedelta(hours=2))).start == datetime(2025, 7, 1, 2)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,temperature\n2025-07-01 00:00,86", "line 2: 86 °C is not weather; for Fahrenheit"),
        ("time,temperature\n2025-07-01 00:00,", "holds no temperature"),
        (EPW_HEADER, "holds no temperature"),
        (EPW_HEADER + "2000,2,30,1,0,?,10", "line 3: there is no month 2, day 30"),
    ],
)
def test_bad_weather_is_refused(weather, text, message):
    with pytest.raises(InputError, match=message):
        weather(text)


def test_delhi_peaks_on_the_eighth_of_june(data):
    assert read_weather(data / "climate/new_delhi.epw").at(datetime(2026, 6, 8, 15)) == 44.6
