"""The planner's forecast of a node's mean current. The emulator keeps its own ledger, against which this is tested."""

from dataclasses import dataclass

RESERVE = 0.1
_READINGS_PER_FRAME = 14
_GUARD = 520e-6  # of the gap: how long a router listens for clocks that are off
_TIMEOUT_S = 0.055
_LINGER_S = 0.21


@dataclass(frozen=True)
class Costs:
    """One node's currents in mA and charges in mC."""

    light_sleep_ma: float
    deep_sleep_ma: float | None  # None where it may not sleep deeply
    boot_mc: float
    listen_ma: float
    start_mc: float  # of the radio or of Wi-Fi
    round_s: float  # a poll and its reply
    failed_send_mc: float
    samples_per_s: float
    sampling_ma: float
    readings_per_s: float


@dataclass(frozen=True)
class Load:
    """What a battery router does for others."""

    windows_per_s: float = 0.0
    window_gap_s: float = 0.0  # the mean gap of its children, which sets its guard time
    polls_heard_per_s: float = 0.0
    visits_lost_per_s: float = 0.0  # visits whose last frame is lost, so that it lingers
    frames_carried_per_s: float = 0.0


NO_LOAD = Load()


def budget_ma(capacity_mah: float, days: float) -> float:
    return (1 - RESERVE) * capacity_mah / (24 * days)


def days_at(capacity_mah: float, current_ma: float) -> float:
    return capacity_mah / current_ma / 24


def frames_per_s(costs: Costs, gap_s: float) -> float:
    return max(1 / gap_s, costs.readings_per_s / _READINGS_PER_FRAME)


def currents(
    costs: Costs, gap_s: float, tries: float, beacon_gap_s: float | None, load: Load = NO_LOAD
) -> dict[str, float]:
    """Mean mA by purpose. `tries` is the mean number of polls for one reply."""
    round_mc = costs.round_s * costs.listen_ma
    retry_mc = (tries - 1) * (costs.failed_send_mc + _TIMEOUT_S * costs.listen_ma)
    beacons_per_s = 1 / beacon_gap_s if beacon_gap_s else 0.0
    sleep = costs.light_sleep_ma
    if costs.deep_sleep_ma is not None and not load.windows_per_s:
        boots_per_s = 1 / gap_s + costs.samples_per_s + beacons_per_s
        sleep = min(sleep, costs.deep_sleep_ma + costs.boot_mc * boots_per_s)
    window_mc = costs.start_mc + costs.listen_ma * _GUARD * load.window_gap_s
    return {
        "sleep": sleep,
        "sampling": costs.sampling_ma,
        "reporting": costs.start_mc / gap_s + frames_per_s(costs, gap_s) * (round_mc + retry_mc),
        "beacons": beacons_per_s * (costs.start_mc + _TIMEOUT_S * costs.listen_ma),
        "guard": load.windows_per_s * window_mc + load.visits_lost_per_s * _LINGER_S * costs.listen_ma,
        "routing": load.polls_heard_per_s * round_mc + load.frames_carried_per_s * (round_mc + retry_mc),
    }
