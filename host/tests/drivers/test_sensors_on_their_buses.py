"""Each driver against its datasheet's bytes, and against the bad values that real chips give."""

import random
import struct

import pytest

from torpor_node.drivers.bme280 import Trimming

# Bosch's worked example, which has no humidity; those constants are typical ones.
T, P = (27504, 26435, -1000), (36477, -10685, 3024, 2855, 140, -7, 15500, -14600, 6000)
H = (75, 362, 0, 313, 50, 30)
TRIMMING = [struct.pack("<HhhHhhhhhhhhBB", *T, *P, 0, H[0]).hex(), "6a01 00 13 29 03 1e"]
SCD4X_EXAMPLE = "01f433 6667a2 5eb93c"
LI_ION = {"divider": 2, "curve": [3300, 3800, 4200]}


def humidity_in_integers(raw, fine, h1, h2, h3, h4, h5, h6):
    """The datasheet's other, fixed-point formula."""
    warmth = fine - 76800
    gain = (((warmth * h6 >> 10) * ((warmth * h3 >> 11) + 32768) >> 10) + 2097152) * h2 + 8192 >> 14
    value = ((raw << 14) - (h4 << 20) - h5 * warmth + 16384 >> 15) * gain
    value -= ((value >> 15) ** 2 >> 7) * h1 >> 4
    return (max(0, min(419430400, value)) >> 12) / 1024


@pytest.mark.parametrize(
    ("driver", "spec", "answers", "values", "commands", "least_wait_ms"),
    [
        ("sht4x", {}, ["beef92 beef92"], {"temperature": 85.523, "humidity": 87.23}, ["fd"], 9),
        ("sht4x", {}, ["000081 ffffac"], {"temperature": -45, "humidity": 100}, ["fd"], 9),
        ("bh1750", {}, ["8390"], {"lux": 28066.667}, ["01", "20"], 180),
        ("ds18b20", {}, ["9101 4b46 7fff 0f10 25"], {"temperature": 25.0625}, ["cc44", "ccbe"], 750),
        ("ds18b20", {}, ["5eff 4b46 7fff 0210 b6"], {"temperature": -10.125}, ["cc44", "ccbe"], 750),
        (
            "scd4x",
            {"single_shot": True},
            [SCD4X_EXAMPLE],
            {"co2": 500, "temperature": 25, "humidity": 37},
            ["219d", "ec05"],
            5001,
        ),
        (
            "scd4x",
            {"single_shot": False},
            [SCD4X_EXAMPLE],
            {"co2": 500, "temperature": 25, "humidity": 37},
            ["3f86", "21ac", "ec05"],
            30_500,
        ),
        (
            "bme280",
            {},
            ["60", *TRIMMING, "655ac0 7eed00 7530"],
            {"temperature": 25.08, "pressure": 1006.533, "humidity": humidity_in_integers(30000, 128422, *H)},
            ["d0", "f201f425", "88", "e1", "f7"],
            10,
        ),
    ],
)
def test_known_bytes_give_their_values(on_bus, driver, spec, answers, values, commands, least_wait_ms):
    result = on_bus(driver, spec, answers)
    assert result["problems"] == {}
    assert result["values"] == pytest.approx(values, abs=0.01)
    assert [item for _, item in result["traffic"] if isinstance(item, str)] == commands
    assert result["traffic"][-1][0] - result["traffic"][0][0] >= least_wait_ms


@pytest.mark.parametrize(
    ("driver", "spec", "answers", "cause"),
    [
        ("sht4x", {}, ["beef93 beef92"], "CRC"),
        ("sht4x", {}, [None], "no reading"),
        ("bh1750", {}, [None], "no reading"),
        ("ds18b20", {}, ["5005 4b46 7fff 0c10 1c"], "conversion"),  # 85 °C
        ("ds18b20", {}, ["ff07 4b46 7fff 0110 2f"], "conversion"),  # 127.94 °C
        ("ds18b20", {}, ["00" * 9], "CRC"),
        ("ds18b20", {}, ["ff" * 9], "CRC"),
        ("ds18b20", {}, [None], "no chip"),
        ("scd4x", {"single_shot": True}, ["000081 6667a2 5eb93c"], "range"),
        ("scd4x", {"single_shot": True}, ["01f433 6667a2 5eb93d"], "CRC"),
        ("bme280", {}, ["58"], "no BME280"),
        ("bme280", {}, ["60", *TRIMMING, "800000 800000 8000"], "not measured"),
        ("bme280", {}, ["60", *TRIMMING, "ff" * 8], "range"),
        ("bme280", {}, ["60", *TRIMMING, "00" * 8], "range"),
        ("bme280", {}, ["60", "00" * 26, "00" * 7, "655ac0 7eed00 7530"], "blank"),
        ("battery", LI_ION, [20], "divider"),
    ],
)
def test_a_bad_value_is_a_problem_and_no_reading(on_bus, driver, spec, answers, cause):
    result = on_bus(driver, spec, answers)
    assert result["values"] == {}
    assert cause in result["problems"]["it"]


@pytest.mark.parametrize(("millivolts", "percent"), [(2200, 100), (2000, 75), (1700, 10), (1500, 0)])
def test_a_battery_gives_its_charge_and_warns_when_low(on_bus, millivolts, percent):
    result = on_bus("battery", LI_ION, [millivolts])
    assert result["values"] == pytest.approx({"voltage": millivolts / 500, "battery": percent})
    assert bool(result["problems"]) == (percent < 15)


def test_humidity_agrees_with_the_fixed_point_formula_for_any_constants():
    draw = random.Random(0).randint
    for _ in range(200):
        h = (draw(0, 100), draw(300, 400), draw(0, 20), draw(250, 400), draw(-60, 60), draw(-40, 40))
        second = struct.pack("<hBbBbb", h[1], h[2], h[3] >> 4, h[3] & 15 | (h[4] & 15) << 4, h[4] >> 4, h[5])
        trimming = Trimming(struct.pack("<HhhHhhhhhhhhBB", *T, *P, 0, h[0]), second)
        raw, fine = draw(15_000, 45_000), draw(-100_000, 300_000)
        assert trimming.humidity(raw, fine / 5120) == pytest.approx(humidity_in_integers(raw, fine, *h), abs=0.05)
