"""The online timer at work in a fitted room, through the log's own weather and heat gains."""

from dataclasses import dataclass

import numpy as np

from torpor.plan.tune.log import DAY, STEP, Floats, Mode, Samples
from torpor.plan.tune.room import Room

_MIN_ON_AND_OFF = 5  # minutes


@dataclass(frozen=True)
class Band:
    """In °C."""

    mode: Mode
    low: float
    high: float

    @property
    def sign(self) -> int:
        """Heating is cooling with every temperature negated."""
        return 1 if self.mode == "cool" else -1

    @property
    def limit(self) -> float:
        """Discomfort starts above this signed temperature."""
        return max(self.sign * self.low, self.sign * self.high)

    @property
    def target(self) -> float:
        """The unit stops at this signed temperature."""
        return min(self.sign * self.low, self.sign * self.high)


@dataclass(frozen=True)
class Usage:
    """Means for a day. Discomfort is in degree-minutes past the band."""

    starts: float
    discomfort: float
    run_hours: float | None


def as_logged(samples: Samples, duty: Floats, band: Band) -> Usage:
    duty, indoor = duty[samples.complete], samples.indoor[samples.complete]
    starts = np.count_nonzero((duty[1:] > 0) & (duty[:-1] == 0))
    discomfort = np.maximum(band.sign * indoor - band.limit, 0).mean() * DAY
    return Usage(starts * DAY / (STEP * duty.size), float(discomfort), float(duty.mean() * 24))


class Replay:
    """With no `power`, a start takes the room to its target at once, as in the paper."""

    def __init__(self, room: Room, samples: Samples, band: Band, power: float | None) -> None:
        self._band = band
        self._minute: list[list[float]] = room.fabric.over(1).tolist()
        self._drift: list[float] = np.repeat(band.sign * room.drift(samples)[samples.complete], STEP).tolist()
        self._pull = None if power is None else band.sign * power

    def usage(self, eta: float) -> Usage:
        allowance, limit, target = eta / (1 - eta), self._band.limit, self._band.target
        temperature, walls, running, since_switch = target, (target + limit) / 2, False, _MIN_ON_AND_OFF
        starts, run_minutes, discomfort, waited = 0, 0, 0.0, 0.0
        to_air, to_walls, _ = self._minute
        for rate in self._drift:
            since_switch += 1
            if running:
                run_minutes += 1
                rate += self._pull or 0.0
            temperature, walls = (
                to_air[0] * temperature + to_air[1] * walls + to_air[2] * rate,
                to_walls[0] * temperature + to_walls[1] * walls + to_walls[2] * rate,
            )
            if temperature > limit:
                discomfort += temperature - limit
                waited += temperature - limit
            if since_switch < _MIN_ON_AND_OFF:
                continue
            if running and temperature <= target:
                running, since_switch, waited = False, 0, 0.0
            elif not running and temperature > limit and waited >= allowance:
                starts, since_switch = starts + 1, 0
                if self._pull is None:
                    temperature, waited = target, 0.0
                else:
                    running = True
        days = len(self._drift) / DAY
        return Usage(starts / days, discomfort / days, None if self._pull is None else run_minutes / 60 / days)
