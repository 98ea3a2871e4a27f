"""The node's time: wrapping ticks made into a steady count, with the sleep oscillator's error learned and removed."""

import struct
from math import sqrt

TICKS_MASK = (1 << 30) - 1
UNLEARNED_PPM = 65000
_HALF = 1 << 29
_JITTER_PPM = 70  # what is left of the error of single sleeps, over a gap between syncs
_WANDER_PPM_PER_MS = 1.2e-4  # how fast temperature moves the rate
_TIMING_MS = 3  # error of one pair of time stamps
_LEAST_DRIFT_PPM = 300
_SIGMAS = 3.5
_STATE = "<qqqqiiffff"


def ticks_since(later: int, earlier: int) -> int:
    return ((later - earlier + _HALF) & TICKS_MASK) - _HALF


class Clock:
    def __init__(self, ticks: int) -> None:
        self.now = 0
        self.rate_ppm = 0.0  # to be added to time asleep
        self.synced_at: int | None = None
        self._ticks = ticks
        self._offset = 0
        self._fraction = 0.0
        self._variance = (UNLEARNED_PPM / _SIGMAS) ** 2
        self._surprise = 0.0  # mean square of recent errors
        self._reference = -1  # the parent's clock at `_reference_at`
        self._reference_at = 0
        self._slept = 0
        self.drift_ppm = UNLEARNED_PPM  # how far the rate may be off in the coming gap

    def read(self, ticks: int, slept: bool = False) -> int:
        passed = (ticks - self._ticks) & TICKS_MASK
        self._ticks = ticks
        self.now += self.true_span(passed) if slept else passed
        return self.now

    def true_span(self, slept: int) -> int:
        """Account for a sleep that the oscillator counted as `slept` ms."""
        self._slept += slept
        self._fraction += slept * self.rate_ppm * 1e-6
        whole = int(self._fraction)
        self._fraction -= whole
        return slept + whole

    def time_of(self, ticks: int) -> int:
        return self.now + ticks_since(ticks, self._ticks)

    def sleep_for(self, span: int) -> int:
        """What to ask of the sleep oscillator so that `span` passes."""
        return span - int(span * self.rate_ppm / (1e6 + self.rate_ppm))

    def network_time(self, local: int) -> int:
        """0 until the first sync."""
        return 0 if self.synced_at is None else local + self._offset

    def local_time(self, network: int) -> int:
        return network - self._offset

    def next_phase(self, after: int, phase: int, cycle: int) -> int:
        """The first local time later than `after` at which network time is `phase` into its cycle."""
        return after + cycle - (after + self._offset - phase) % cycle

    def sync(self, local: int, network: int) -> None:
        error = abs(network - local - self._offset)
        if self.synced_at is not None and error > 1000 + self.doubt_ms(local):
            # The rate is not what it was thought to be, and must be learned again in short steps.
            ppm = min(UNLEARNED_PPM / _SIGMAS, error * 1e6 / max(1, local - self.synced_at))
            self._set_variance(max(self._variance, ppm * ppm))
        self._offset = network - local
        self.synced_at = local

    def _set_variance(self, variance: float) -> None:
        self._variance = variance
        self.drift_ppm = min(UNLEARNED_PPM, max(_LEAST_DRIFT_PPM, int(_SIGMAS * sqrt(variance + self._surprise))))

    def doubt_ms(self, at: int) -> int:
        """How far network time may be off by then. Over hours the rate itself wanders."""
        age = at - (self.synced_at or 0)
        return int(age * 1e-6 * (self.drift_ppm + min(3000, age * _WANDER_PPM_PER_MS)))

    def forget_reference(self) -> None:
        self._reference = -1

    def learn(self, local: int, parent_clock: int) -> None:
        """Weigh the error since the last reply against what is known: a Kalman filter with one state."""
        passed = local - self._reference_at
        if self._reference >= 0:
            if self._slept < 1000:
                return
            error = ticks_since(parent_clock, (self._reference + passed) & TICKS_MASK) * 1e6 / self._slept
            # No oscillator is further off, so a larger error means that the parent lost its clock.
            if abs(error + self.rate_ppm) < 1.5 * UNLEARNED_PPM:
                self._weigh(error, passed)
        self._reference, self._reference_at, self._slept = parent_clock, local, 0

    def _weigh(self, error: float, passed: int) -> None:
        timing = (_TIMING_MS * 1e6 / self._slept) ** 2
        noise = timing + _JITTER_PPM**2 * max(1.0, 6e5 / max(self._slept, 6e4))
        variance = self._variance + min(3000.0, passed * _WANDER_PPM_PER_MS) ** 2
        if error * error > 16 * (variance + noise):
            variance = error * error
        if self._variance < noise and timing < _JITTER_PPM**2:
            self._surprise += (error * error - self._surprise) / 4
        gain = variance / (variance + noise)
        self.rate_ppm += gain * error
        self._set_variance(gain * noise)

    def snapshot(self) -> bytes:
        synced_at = -1 if self.synced_at is None else self.synced_at
        times = (self.now, synced_at, self._offset, self._reference_at, self._reference, min(self._slept, _HALF))
        return struct.pack(_STATE, *(times + (self.rate_ppm, self._fraction, self._variance, self._surprise)))

    def restore(self, data: bytes) -> None:
        state = struct.unpack(_STATE, data)
        self.now, synced_at, self._offset, self._reference_at, self._reference, self._slept = state[:6]
        self.rate_ppm, self._fraction, variance, self._surprise = state[6:]
        self._set_variance(variance)
        self.synced_at = None if synced_at < 0 else synced_at
