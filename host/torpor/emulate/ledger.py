"""The emulator's own account of what happened on a board. The controller never sees it."""

from collections import defaultdict
from dataclasses import dataclass, field


@dataclass
class Ledger:
    """Times are true milliseconds since the start, charges mC."""

    charge: dict[str, float] = field(default_factory=lambda: defaultdict(float))  # by purpose
    powered_ms: float = 0.0
    radio_ms: float = 0.0
    wakes: int = 0  # starts of the radio or of Wi-Fi
    boots: int = 0
    deep_sleeps: int = 0
    frames_sent: int = 0
    direct_messages: int = 0
    flash_writes: int = 0
    readings_taken: int = 0
    joined: tuple[float, float] | None = None  # powered time and charge when it first had a plan
    first_page_at: float | None = None
    last_page_at: float = 0.0
    staleness_area: float = 0.0
    longest_gap_ms: float = 0.0
    settings_applied: list[tuple[int, int]] = field(default_factory=list)  # command id, version
    actions_taken: list[int] = field(default_factory=list)

    @property
    def total_mc(self) -> float:
        return sum(self.charge.values())

    def on_page(self, time: float) -> None:
        if self.first_page_at is None:
            self.first_page_at = time
        else:
            self.staleness_area += (time - self.last_page_at) ** 2 / 2
            self.longest_gap_ms = max(self.longest_gap_ms, time - self.last_page_at)
        self.last_page_at = time

    def mean_staleness_s(self, end: float) -> float | None:
        if self.first_page_at is None or end <= self.first_page_at:
            return None
        return (self.staleness_area + max(0, end - self.last_page_at) ** 2 / 2) / (end - self.first_page_at) / 1000

    def mean_ma(self) -> float | None:
        """Since it joined, or over its whole life if it never did."""
        powered_ms, charge = self.joined or (0.0, 0.0)
        span = self.powered_ms - powered_ms
        return 1000 * (self.total_mc - charge) / span if span > 0 else None
