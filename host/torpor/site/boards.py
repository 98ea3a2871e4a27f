"""Board files: a chip's pins and currents."""

import tomllib
from dataclasses import dataclass
from functools import cache

from torpor.resources import data_folder

# Assumed costs of the firmware's own computing, used by the planner and charged by the emulator.
STEP_MS = 2.0  # one pass of the main loop, with the way in and out of light sleep
FRAME_MS = 3.0  # building and sealing, or checking and opening, one frame
FLASH_WRITE_MS = 15.0


def airtime_ms(size: int) -> float:
    return 0.54 + 0.008 * size


@dataclass(frozen=True)
class Currents:
    light_sleep_ma: float
    deep_sleep_ma: float
    awake_ma: float
    boot_mc: float
    boot_ms: float


@dataclass(frozen=True)
class RadioCosts:
    listen_ma: float
    start_mc: float
    start_ms: float
    failed_send_mc: float
    failed_send_ms: float
    transmit_ma: float
    power_steps_dbm: list[float]

    def sending_ma(self, power_dbm: float) -> float:
        """Assumed: what sending adds to listening is half fixed, and half in step with the radiated power."""
        return self.listen_ma + (self.transmit_ma - self.listen_ma) * (1 + 10 ** (power_dbm / 10 - 2)) / 2


@dataclass(frozen=True)
class WifiCosts:
    connect_mc: float
    connect_ms: float


@dataclass(frozen=True)
class PinMap:
    usable: list[int]
    strapping: list[int]
    input_only: list[int]
    adc: list[int]
    deep_sleep_wake: list[int]
    i2c: list[int]
    pwm_channels: int
    taken: dict[str, list[int]]


@dataclass(frozen=True)
class Board:
    name: str
    title: str
    chip: str
    image: str
    retains_memory: bool
    currents: Currents
    radio: RadioCosts | None
    wifi: WifiCosts | None
    pins: PinMap


@cache
def board_names() -> tuple[str, ...]:
    return tuple(sorted(path.stem for path in data_folder("boards").glob("*.toml")))


@cache
def load_board(name: str) -> Board:
    raw = tomllib.loads((data_folder("boards") / f"{name}.toml").read_text(encoding="utf-8"))
    return Board(
        name,
        raw["title"],
        raw["chip"],
        raw["image"],
        raw["retains_memory"],
        Currents(**raw["currents"]),
        RadioCosts(**raw["radio"]) if "radio" in raw else None,
        WifiCosts(**raw["wifi"]) if "wifi" in raw else None,
        PinMap(**raw["pins"]),
    )
