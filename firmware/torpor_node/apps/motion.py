"""One servo's motion within its limits of travel, speed and acceleration. Angles are thousandths of a degree."""

from math import sqrt

HERTZ = 50
FRAME_MS = 1000 // HERTZ


class Axis:
    """Moves one frame at a time, and may be given another target at any frame."""

    def __init__(self, spec: dict) -> None:
        self._angles = spec["angles"]
        self._pulses = spec["pulses_ns"]
        self._limits = spec["limits"]
        self._longest_step = max(1, spec["speed"] // HERTZ)
        self._change = max(1, spec["acceleration"] // HERTZ**2)  # of the step, from frame to frame
        self._step = 0
        self.position = self.target = self._limits[0]

    @property
    def arrived(self) -> bool:
        return self.position == self.target and abs(self._step) <= self._change

    @property
    def pulse_ns(self) -> int:
        (first, last), (at_first, at_last) = self._angles, self._pulses
        return at_first + (self.position - first) * (at_last - at_first) // (last - first)

    def place(self, angle: int) -> None:
        """It stands there, which may be beyond limits that have since been narrowed."""
        self.position = _within(angle, *self._angles)
        self._step = 0

    def aim(self, angle: int) -> None:
        self.target = _within(angle, *self._limits)

    def advance(self) -> None:
        """Take the longest step after which it can still brake in time."""
        left, change = self.target - self.position, self._change
        if left == self._step == 0:
            return
        braking_frames = int((sqrt(8 * abs(left) / change + 1) - 1) / 2)
        safe = (abs(left) + change * braking_frames * (braking_frames + 1) // 2) // (braking_frames + 1)
        wanted = min(safe, self._longest_step) * (1 if left > 0 else -1)
        self._step = _within(wanted, self._step - change, self._step + change)
        self.position += self._step


def frames_to_cover(spec: dict, distance: int) -> int:
    """From rest to rest."""
    axis = Axis(spec)
    axis.aim(axis.position + distance)
    frames = 0
    while not axis.arrived:
        axis.advance()
        frames += 1
    return frames


def _within(value: int, least: int, most: int) -> int:
    return max(least, min(most, value))
