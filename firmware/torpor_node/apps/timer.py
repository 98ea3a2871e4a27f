"""The online ON/OFF timer, as pure logic on samples.

The unit starts once the degree-minutes past the band reach an allowance, and runs to the band's far end.
"""

import struct

OFF, COOL, HEAT = 0, 1, -1  # heating is cooling with every temperature negated

COLDEST, HOTTEST = -40, 60
_LARGEST_JUMP = 10
_NONE = 1000.0  # in place of a temperature
_STATE = "<bbqfff"
# The share of the band at each end in which no price switches, since a minimum time would take the room out of it.
_MARGIN = 0.3
NO_BID = 2.0  # beyond any price, which is from -1 to 1


class Rule:
    """What holds at one moment. `allowance` is in degree-minutes."""

    def __init__(self, mode: int, low: float, high: float, allowance: float) -> None:
        self.mode = mode
        self.low = low
        self.high = high
        self.allowance = allowance

    def place(self, temperature: float) -> float:
        """0 where the unit stops, and 1 where discomfort begins."""
        return (self.high - temperature if self.mode == HEAT else temperature - self.low) / (self.high - self.low)


def bid(running: bool, place: float) -> float:
    """The price above which a running unit stops, or below which an idle one starts."""
    if running:
        return max(0.0, place) if place < 1 - _MARGIN else NO_BID
    return min(0.0, place / 2 - 1) if place > _MARGIN else -NO_BID


class Timer:
    """One sensor's view of its room. Times are milliseconds."""

    def __init__(self) -> None:
        self.calling = False
        self.felt = 0.0
        self.mode = OFF
        self.sampled_at: int | None = None  # of the last good sample
        self.temperature = _NONE
        self._suspect = _NONE

    def sample(self, now: int, temperature: float, rule: Rule) -> bool:
        """False if the sample is absurd, and then it counts for nothing."""
        if not self._believes(temperature):
            return False
        self.temperature = temperature
        if self.sampled_at is not None and not self.calling:
            # Taking a sample to hold backwards keeps the start within one sample of the continuous rule's.
            excess = (rule.place(temperature) - 1) * (rule.high - rule.low)
            self.felt += max(0.0, excess) * max(0, now - self.sampled_at) / 60_000
        self.sampled_at = now
        self.judge(rule)
        return True

    def _believes(self, temperature: float) -> bool:
        """A jump needs a second sample to bear it out. NaN fails every comparison."""
        if not COLDEST <= temperature <= HOTTEST:
            return False
        jump = min(abs(temperature - self.temperature), abs(temperature - self._suspect))
        believed = self.sampled_at is None or jump <= _LARGEST_JUMP
        self._suspect = _NONE if believed else temperature
        return believed

    def judge(self, rule: Rule) -> None:
        """Hold the last sample against a rule, which may have changed."""
        if rule.mode != self.mode or rule.mode == OFF:
            self.mode = rule.mode
            self.switch(False)
        if rule.mode == OFF or self.sampled_at is None:
            return
        place = rule.place(self.temperature)
        if self.calling and place <= 0:
            self.switch(False)
        elif not self.calling and place > 1 and self.felt >= rule.allowance:
            self.switch(True)

    def wants(self, rule: Rule, price: float) -> bool:
        """Whether to run at this price. A price only ever brings the next switch forward."""
        if rule.mode == OFF or self.sampled_at is None:
            return False
        own = bid(self.calling, rule.place(self.temperature))
        return price <= own if self.calling else price < own

    def switch(self, calling: bool) -> None:
        self.calling, self.felt = calling, 0.0

    def forget(self) -> None:
        """The sensor has gone stale."""
        self.calling, self.sampled_at = False, None

    def snapshot(self) -> bytes:
        at = -1 if self.sampled_at is None else self.sampled_at
        return struct.pack(_STATE, self.calling, self.mode, at, self.felt, self.temperature, self._suspect)

    def restore(self, data: bytes) -> None:
        calling, self.mode, at, self.felt, self.temperature, self._suspect = struct.unpack_from(_STATE, data)
        self.calling, self.sampled_at = bool(calling), None if at < 0 else at
