from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from scipy.io import savemat

from torpor.errors import InputError
from torpor.files.regulation import read_signal
from torpor.files.tariff import read_tariff

OSLO = ZoneInfo("Europe/Oslo")


@pytest.mark.parametrize(
    ("content", "step_s"),
    [
        ("0.5\n-1\n0", 2),
        ("signal\n0,5\n-1\n0", 2),
        ("1,0.5\n2,-1\n3,0", 2),
        ("seconds,signal\n1,0.5\n2,-1\n3,0", 1),
        ("0 0.5\n4 -1\n8 0", 4),
        ("time (min);RegD (%)\n0;50\n0,5;-100\n1;0", 30),
        ("Time,RegA\n11:59:58 PM,0.5\n12:00:00 AM,-1\n12:00:02 AM,0", 2),
        ("timestamp,value\n2025-01-01 00:00:00,0.5\n2025-01-01 00:00:10,-1\n2025-01-01 00:00:20,0", 10),
    ],
)
def test_signals_with_and_without_times(saved, content, step_s):
    signal = read_signal(saved(content))
    assert (list(signal.values), signal.step_s) == ([0.5, -1, 0], step_s)


def test_a_value_holds_through_a_gap(saved):
    signal = read_signal(saved("seconds,signal\n0,1\n2,0\n4,-1\n8,1"))
    assert (list(signal.values), len(signal.notes)) == ([1, 0, -1, -1, 1], 1)
    assert signal.means(5) == pytest.approx([0.2, -0.2])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("seconds,signal\n0,0\n0,1", "line 3: its time is not after"),
        ("seconds,signal\n0,0\n4,1", "4 s apart, not 2 s"),
        ("seconds,signal\n0,0\n2,0\n4,0\n1e12,0", "line 5: this gap"),
        ("signal\n50", "add (%) to the header"),
    ],
)
def test_bad_signals_are_refused(refusal, content, message):
    assert message in refusal(read_signal, content, 2)


def test_matlab_files_hold_one_vector(tmp_path):
    path = tmp_path / "signal.MAT"
    savemat(path, {"step": 4, "signal": [0.5, 1.01]}, appendmat=False)
    assert list(read_signal(path, 4).values) == [0.5, 1]
    content = bytearray(path.read_bytes())
    content[-24] = 255  # the type of the vector's numbers; scipy crashes on one that it does not know
    path.write_bytes(content)
    with pytest.raises(InputError, match="damaged"):
        read_signal(path)
    savemat(path, {"signal": [0.5, np.nan]}, appendmat=False)
    with pytest.raises(InputError, match="sample 2"):
        read_signal(path)


@pytest.mark.parametrize(
    ("name", "samples", "mean"),
    [
        ("reg-d.CSV", 1201, 0.0681),
        ("reg-d_timestamped.CSV", 1201, 0.0681),
        ("pjmRegulationSignalData2.mat", 43_201, -0.0118),
        ("pjm_day_derived.csv", 43_201, -0.0118),
    ],
)
def test_public_signals(data, name, samples, mean):
    signal = read_signal(data / "grid" / name)
    assert (len(signal.values), signal.step_s, round(signal.values.mean(), 4)) == (samples, 2, mean)


def day_of_slots(day, minutes):
    start, end = (datetime(*day, tzinfo=OSLO) + timedelta(days=n) for n in (0, 1))
    start, step = start.astimezone(UTC), timedelta(minutes=minutes)
    return [(start + n * step, start + (n + 1) * step, (n - 5) / 20) for n in range((end - start) // step)]


TARIFF_STYLES = {
    "local": ("time,price", "{start:%Y-%m-%d %H:%M},{price}"),
    "offsets": ("start,end,price", "{start},{end},{price}"),
    "local ends": ("from,to,price", "{start:%Y-%m-%d %H:%M},{end:%Y-%m-%d %H:%M},{price}"),
    "labels": ("Date;Hour;Price (EUR/kWh)", "{start:%d.%m.%Y};{start:%H:%M} - {label:%H:%M};{price}"),
    "UTC": ("MTU (UTC),Day-ahead Price", "{utc:%d/%m/%Y %H:%M},{price}"),
}


@pytest.mark.parametrize("style", TARIFF_STYLES)
@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(
    ("day", "minutes", "count"),
    [((2024, 10, 27), 60, 25), ((2024, 10, 27), 15, 100), ((2025, 3, 30), 60, 23), ((2025, 3, 30), 15, 92)],
)
def test_every_slot_keeps_its_price_when_the_clocks_change(saved, style, order, day, minutes, count):
    header, row = TARIFF_STYLES[style]
    slots = day_of_slots(day, minutes)
    rows = []
    for utc, end, price in slots[::order]:
        start = utc.astimezone(OSLO)
        label = start + timedelta(minutes=minutes)
        rows.append(row.format(start=start, end=end.astimezone(OSLO), label=label, utc=utc, price=price))
    assert len(slots) == count
    assert read_tariff(saved("\n".join([header, *rows])), "Europe/Oslo") == slots


def tariff(*times, day="2025-10-01"):
    return "time,price\n" + "".join(f"{day} {time},0\n" for time in times)


@pytest.mark.parametrize(
    ("times", "minutes"),
    [
        (["00:00", "01:00", "02:00", "02:15", "02:30", "02:45"], [60, 60, 15, 15, 15, 15]),
        (["00:00", "07:00", "22:00"], [420, 900, 900]),
    ],
)
def test_slots_may_differ_in_length(saved, times, minutes):
    slots = read_tariff(saved(tariff(*times)), OSLO)
    assert [(slot.end - slot.start).seconds // 60 for slot in slots] == minutes


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (tariff("00:00", "01:00", "02:00", "04:00"), "line 4: no price follows for 2025-10-01 03:00"),
        (tariff("00:00", "01:00", "02:00", "03:00", day="2024-10-27"), "for 2024-10-27 02:00 +0100"),
        (tariff("01:00", "02:00", day="2025-03-30"), "the clocks skip it"),
        (tariff("01:00", "01:00"), "already has a price on line 2"),
        (tariff("01:00"), "needs a column 'end'"),
    ],
)
def test_holes_in_a_tariff_are_named(refusal, content, message):
    assert message in refusal(read_tariff, content, OSLO)


def test_a_misspelt_zone_gets_a_suggestion(refusal):
    assert "'Europe/Oslo'?" in refusal(read_tariff, tariff("01:00", "02:00"), "Europe/Olso")
