"""A board's two clocks: a crystal while it is awake, and an RC oscillator while it sleeps."""

import math
from random import Random

from torpor.site.model import Emulation

_DAY_MS = 86_400_000
_CRYSTAL_PPM = 10


class Oscillator:
    """Rates are the board's milliseconds for each true one."""

    def __init__(self, settings: Emulation, has_rc: bool, random: Random) -> None:
        self.awake = 1 + random.uniform(-_CRYSTAL_PPM, _CRYSTAL_PPM) * 1e-6
        self.error_ppm = random.choice((-1, 1)) * settings.clock_error_ppm * random.uniform(0.8, 1)
        self.wander_ppm = settings.clock_wander_ppm
        self._jitter_ppm = settings.clock_jitter_ppm
        self._phase = random.uniform(0, 2 * math.pi)
        self._has_rc = has_rc
        self._random = random

    def asleep(self, midpoint: float) -> float:
        if not self._has_rc:
            return self.awake
        wander = self.wander_ppm / 2 * math.sin(2 * math.pi * midpoint / _DAY_MS + self._phase)
        return 1 + (self.error_ppm + wander + self._random.gauss(0, self._jitter_ppm)) * 1e-6
