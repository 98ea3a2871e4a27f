import pytest

from torpor.errors import InputError
from torpor.site.load import load_site

OWN = 'sensors = "air", cooler = "unit"'


@pytest.fixture
def load(write_site, site_text):
    return lambda *args: load_site(write_site(site_text(*args)))


@pytest.mark.parametrize(
    ("keys", "band"),
    [
        ("", (23, 24, 25)),
        (", min = 20, max = 21", (20, 20.5, 21)),
        (", max = 28", (26, 27, 28)),
        (", min = 20, max = 21, target = 25", (24.5, 25, 25.5)),
    ],
)
def test_the_band_and_the_target_follow_from_each_other(load, keys, band):
    device = load(OWN + keys).nodes["plant"].devices["room"]
    assert (device["min"], device["target"], device["max"]) == band


@pytest.mark.parametrize(
    ("keys", "more", "words"),
    [
        (OWN + ", min = 26, max = 24", "", "plant.devices.room.min: 26 must lie below max"),
        (OWN + ", eta = 1", "", "room.eta"),
        (OWN + ', mode = "heat"', "", "has no heater"),
        (OWN + ', stale = "90s"', "", "two samples"),
        (OWN + ', max_run = "1m"', "", "shorter than min_on"),
        (OWN + ', schedule = "mon-fry 3"', "", "'fry' is no day"),
        (OWN + ', schedule = "25:00-03:00 3"', "", "past 24:00"),
        (OWN + ', schedule = "at night"', "", "such as"),
        (OWN + ', heater = "mqtt:boiler"', "", "both be relays"),
        (OWN, f'devices.twin = {{ driver = "thermostat", {OWN} }}', "drives 'unit' too"),
        ('sensors = "air"', "", "needs a cooler or a heater"),
        ('sensors = "unit", cooler = "unit"', "", "measures no temperature"),
        ('sensors = "room", cooler = "unit"', "", "measures no temperature"),
        ('sensors = "air", cooler = "air"', "", "not a relay"),
        ('sensors = "dask.air", cooler = "unit"', "", "no node is called 'dask'"),
        ('sensors = "mqtt:a/#", cooler = "unit"', "", "one topic"),
        ('sensors = "desk.air", cooler = "mqtt:ac"', "", "two reports"),
        (OWN, '[rooms.a]\nsensors = "plant.air"\n[rooms.b]\nsensors = "plant.air"', "another room"),
        (OWN, "[rooms]\ndecay = 0", "rooms.decay"),
        (OWN, '[rooms]\noutdoor = "nowhere.epw"', "nowhere.epw"),
        (OWN, "[rooms]\nmin = 25\nmax = 20", "rooms.min"),
        (OWN, '[demand]\ntariff = "a\\u0000"', "control characters"),
        (OWN, "[demand]", "either a signal or a tariff"),
        (OWN, '[demand]\ntariff = "none.csv"', "none.csv"),
        (OWN, '[demand]\nsignal = "mqtt:s"\naverage_kw = 0.7\nreserve_kw = 0.5', "at most 0.3"),
        (OWN, '[demand]\nsignal = "mqtt:s"\naverage_kw = [1, 1]\nreserve_kw = 1', "24 hours"),
    ],
)
def test_a_mistake_is_refused_by_name(load, keys, more, words):
    with pytest.raises(InputError) as refusal:
        load(keys, more)
    assert words in str(refusal.value)


def test_a_command_cannot_put_min_above_max(plant):
    site = plant(OWN + ", min = 23, max = 25")
    with pytest.raises(InputError, match=r"room\.min"):
        site.set(min=30)
    site.set(min=30, max=31)
    assert (site.shown["min"], site.shown["max"]) == (30, 31)
