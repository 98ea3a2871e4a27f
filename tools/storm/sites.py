"""A random site in which every node has a good link to some earlier one."""

import math
from random import Random

RANGE_M = 10
MIN_SPAN_S = 300
CALL_LAPSE_S = 180
_SENSOR = 'devices.climate = { driver = "sht4x", report = ["temperature"] }'
_RELAY = f'devices.fan = {{ driver = "relay", pin = 4, min_on = {MIN_SPAN_S}, min_off = {MIN_SPAN_S} }}'
_PROBE = 'devices.probe = { driver = "ds18b20", pin = 10, sample_period = "5m" }'
_DOOR = 'devices.door = { driver = "input", pin = 3 }'
_METER = 'devices.meter = { driver = "counter", pin = 1, per_unit = 1, unit = "L", sample_period = "5m" }'
_BOILER = 'devices.boiler = { driver = "relay", pin = 0, min_on = 600 }'
_ZONE = f"""devices.air = {{ driver = "bme280", report = ["pressure"] }}
devices.valve = {{ driver = "relay", pin = 5 }}
devices.zone = {{ driver = "thermostat", sensors = ["air"], heater = "valve", plant = "n0.boiler", \
call_lapse = {CALL_LAPSE_S} }}"""


def random_site(random: Random, count: int, equipped: bool = False) -> str:
    """If `equipped`, the nodes on mains are the zones of one boiler, and those that have a door have a meter."""
    lines = [
        "[defaults]",
        random.choice(("", "temperature_tolerance = 0.05")),
        "[emulation]",
        f"range = {RANGE_M}",
        f"clock_error_ppm = {random.choice((3000, 10_000, 30_000))}",
        f"clock_wander_ppm = {random.choice((1000, 3000))}",
    ]
    placed = [(0.0, 0.0)]
    for number in range(count):
        lines += [f"[nodes.n{number}]", _SENSOR]
        if number == 0:
            lines += ["gateway = true", "position = [0, 0]", _RELAY, _PROBE, _DOOR, *[_BOILER, _METER] * equipped]
        elif number > 2 and random.random() < 0.1:
            lines += random.choice((['link = "mqtt"'], ['board = "pico"']))
        else:
            (x, y), angle = random.choice(placed), random.uniform(0, 2 * math.pi)
            metres = RANGE_M * random.uniform(0.4, 0.9)
            placed.append((x + metres * math.cos(angle), y + metres * math.sin(angle)))
            lines.append("position = [{:.2f}, {:.2f}]".format(*placed[-1]))
            if random.random() < 0.25:
                lines += ['power = "mains"', _RELAY, _PROBE, _DOOR, *[_ZONE, _METER] * equipped]
            elif random.random() < 0.3:
                lines += ['board = "esp32"', 'sample_period = "3m"']  # sleeps deeply
            elif random.random() < 0.5:
                lines += [_PROBE, _DOOR, *[_METER] * equipped]
    return "\n".join(lines) + "\n"
