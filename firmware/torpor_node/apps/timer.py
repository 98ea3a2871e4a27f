"""The online ON/OFF timer, as pure logic on samples.

The unit starts once the degree-minutes past the band reach an allowance, and runs to the band's far end.
The learning rule starts it sooner, where its learner finds that waiting does not pay.
"""

import struct

from torpor_node.apps.learner import Learner

OFF, COOL, HEAT = 0, 1, -1  # heating is cooling with every temperature negated

COLDEST, HOTTEST = -40, 60
_LARGEST_JUMP = 10
_NONE = 1000.0  # in place of a temperature
_STATE = "<bbqfff"
_CYCLE = "<fff"
_CYCLE_AT = struct.calcsize(_STATE)
_LEARNER_AT = _CYCLE_AT + struct.calcsize(_CYCLE)
_UNKNOWN = -1.0  # in place of minutes
# The share of the band at each end in which no price switches, since a minimum time would take the room out of it.
_MARGIN = 0.3
NO_BID = 2.0  # beyond any price, which is from -1 to 1


class Rule:
    """What holds at one moment. `allowance` is in degree-minutes."""

    def __init__(self, mode: int, low: float, high: float, allowance: float, learns: bool = False) -> None:
        self.mode = mode
        self.low = low
        self.high = high
        self.width = high - low
        self.allowance = allowance
        self.learns = learns

    def place(self, temperature: float) -> float:
        """0 where the unit stops, and 1 where discomfort begins."""
        return (self.high - temperature if self.mode == HEAT else temperature - self.low) / self.width

    def excess(self, temperature: float) -> float:
        """The degrees past the end at which discomfort begins."""
        return self.low - temperature if self.mode == HEAT else temperature - self.high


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
        self.learner = Learner()
        self._rest = _UNKNOWN  # of rest, since a start that the timer chose
        self._late = 0.0
        self._until_level = _UNKNOWN

    def sample(self, now: int, temperature: float, rule: Rule) -> bool:
        """False if the sample is absurd, and then it counts for nothing."""
        if not self._believes(temperature):
            return False
        self.advance(now, temperature, rule)
        self.judge(rule)
        return True

    def advance(self, now: int, temperature: float, rule: Rule) -> None:
        """Count the time since the last sample, and decide nothing."""
        minutes = 0.0 if self.sampled_at is None else max(0, now - self.sampled_at) / 60_000
        if self.calling:
            excess = rule.excess(self.temperature)
            self._late += (rule.width + excess) * minutes if excess > 0 else 0.0
        else:
            # Taking a sample to hold backwards keeps the start within one sample of the continuous rule's.
            self.felt += max(0.0, rule.excess(temperature)) * minutes
            self._rest += minutes if self._rest >= 0 else 0.0
        self.temperature = temperature
        self.sampled_at = now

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
            self._rest = _UNKNOWN
            self.switch(False)
        if rule.mode == OFF or self.sampled_at is None:
            return
        place = rule.place(self.temperature)
        if self.calling and place <= 0:
            self.switch(False)
        elif not self.calling:
            self._consider_start(rule)

    def _consider_start(self, rule: Rule) -> None:
        learner = self.learner
        excess = rule.excess(self.temperature)
        learns = rule.learns and rule.allowance > 0
        at_level = learns and excess > learner.level(rule.allowance, rule.width)
        spent = excess > 0 and self.felt >= rule.allowance
        if self._until_level < 0 and (at_level or spent):
            self._until_level = self._rest
        if spent or (at_level and learner.early_starts):
            if learns and self._rest > 0:
                learner.learn(rule.allowance, rule.width, self._rest, self._until_level, self.felt, self._late)
            self.switch(True)
            self._rest = self._late = 0.0

    def wants(self, rule: Rule, price: float) -> bool:
        """Whether to run at this price. A price only ever brings the next switch forward."""
        if rule.mode == OFF or self.sampled_at is None:
            return False
        own = bid(self.calling, rule.place(self.temperature))
        return price <= own if self.calling else price < own

    def switch(self, calling: bool) -> None:
        """A start that the timer did not choose teaches nothing."""
        if calling:
            self._rest = _UNKNOWN
        self.calling, self.felt = calling, 0.0
        self._until_level = _UNKNOWN

    def forget(self) -> None:
        """The sensor has gone stale."""
        self.calling, self.sampled_at = False, None
        self._rest = _UNKNOWN

    def snapshot(self) -> bytes:
        at = -1 if self.sampled_at is None else self.sampled_at
        state = struct.pack(_STATE, self.calling, self.mode, at, self.felt, self.temperature, self._suspect)
        return state + struct.pack(_CYCLE, self._rest, self._until_level, self._late) + self.learner.snapshot()

    def restore(self, data: bytes) -> None:
        calling, self.mode, at, self.felt, self.temperature, self._suspect = struct.unpack_from(_STATE, data)
        self.calling, self.sampled_at = bool(calling), None if at < 0 else at
        if len(data) > _CYCLE_AT:  # the first release's firmware left no more
            self._rest, self._until_level, self._late = struct.unpack_from(_CYCLE, data, _CYCLE_AT)
            self.learner.restore(data[_LEARNER_AT:])
