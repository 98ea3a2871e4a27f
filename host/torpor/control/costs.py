"""A node's costs for the planner: from its board, its devices, and the times of its wakes."""

from dataclasses import astuple, dataclass, replace
from typing import Any

from torpor.devices import SensorKind
from torpor.plan.live.energy import Costs, budget_ma, send_mc
from torpor.plan.live.mesh import FULL_POWER_DBM, Station
from torpor.plan.live.timetable import MARGIN
from torpor.site import charge
from torpor.site.boards import airtime_ms
from torpor.site.charge import WakeTimes
from torpor.site.model import NodeConfig, Site
from torpor.site.work import load_counts
from torpor_node import resting
from torpor_node.task import NEVER

_RECEIVE_TICK_MS = 10  # each end notices a frame up to this much later
_PASSES_A_SAMPLE = 2
_WIFI_ROUNDS = 3
# Assumed until the node has told: reports that changes add to the regular ones, from a real office's temperatures.
_CHANGES_PER_S = 30 / 86_400
_EARLY_SHARE = 0.25  # of a gap


@dataclass(frozen=True)
class Waking:
    """How a node comes out of deep sleep."""

    times: WakeTimes
    has_sampler: bool = True
    is_followed: bool = False  # a device must hear every sample


def expected_waking(node: NodeConfig) -> Waking:
    return Waking(charge.counted_wakes(node))


def resting_inputs(node: NodeConfig) -> dict[int, tuple[str | None, int]]:
    """Each watched pin with its pull, and its level while nothing happens."""
    return {pin: state for device in node.devices.values() for pin, state in device.kind.inputs(device).items()}


def _way(node: NodeConfig, levels: dict[int, int], deep: bool) -> int:
    return resting.how_to_sleep(node.board.chip, charge.OFFERS, levels, deep and node.board.retains_memory)


def usual_way(node: NodeConfig, deep: bool) -> int:
    return _way(node, {pin: level for pin, (_, level) in resting_inputs(node).items()}, deep)


def possible_ways(node: NodeConfig) -> set[int]:
    """At any levels of its inputs. Only how many are high makes a difference."""
    pins = list(resting_inputs(node))
    return {
        _way(node, {pin: int(index < highs) for index, pin in enumerate(pins)}, True) for highs in range(len(pins) + 1)
    }


def sleep_settings(node: NodeConfig) -> dict[str, Any]:
    """For the setup: the paper's switch threshold with a third state. `rest` is how version 1 takes it."""
    currents, radio = node.board.currents, node.board.radio
    listen_ms = round(1000 * radio.start_mc / radio.listen_ma) if radio else 0
    old_boot_ms = round(charge.counted_wakes(node, "folders").full)
    if node.mains or resting.DEEP not in possible_ways(node):
        return {"rest": [listen_ms, NEVER, old_boot_ms]}
    break_even = currents.awake_ma / (currents.light_sleep_ma - currents.deep_sleep_ma)
    surcharge_ms = round(1000 * charge.surcharge_mc(node) / currents.awake_ma)
    wake_ms = [round(ms) for ms in astuple(charge.counted_wakes(node))]
    return {
        "rest": [listen_ms, round((old_boot_ms + surcharge_ms) * break_even), old_boot_ms],
        "sleep": {"break_even": round(break_even, 1), "wake_ms": wake_ms, "surcharge_ms": surcharge_ms},
    }


def sample_periods(node: NodeConfig) -> dict[str, float]:
    return {
        name: device.kind.period(node, device)
        for name, device in node.devices.items()
        if isinstance(device.kind, SensorKind)
    }


def early_s(node: NodeConfig, gap_s: float) -> float:
    """By how much a node that reports on change may bring a report forward, to share a sample's wake."""
    return min([_EARLY_SHARE * gap_s, *sample_periods(node).values()])


def slow_sensors(node: NodeConfig) -> list[str]:
    """Those whose samples each take a full wake."""
    return [name for name in sample_periods(node) if not node.devices[name].kind.samples_quickly(node.devices[name])]


def _wakes_per_s(periods: list[float]) -> float:
    """A period that is a multiple of a shorter one shares its wakes."""
    return sum(1 / period for period in set(periods) if not any(o < period and period % o == 0 for o in periods))


def costs_of(node: NodeConfig, waking: Waking | None = None) -> Costs:
    board, counts, periods = node.board, load_counts(), sample_periods(node)
    waking = waking or expected_waking(node)
    mc_per_ms, surcharge_mc = board.currents.awake_ma / 1000, charge.surcharge_mc(node)

    def wake_mc(ms: float) -> float:
        return (ms + charge.DEEP_SLEEP_MS) * mc_per_ms + surcharge_mc

    pass_ms = board.slowness * counts.idle.ms + charge.LIGHT_SLEEP_MS
    sample_ms = _PASSES_A_SAMPLE * pass_ms + board.slowness * (counts.sample + counts.sleep).ms
    round_ms = 2 * board.slowness * (counts.send + counts.reply + counts.idle).ms + _RECEIVE_TICK_MS
    round_ms += 2 * airtime_ms(100) + board.slowness * counts.page.ms
    if board.radio and not node.wired:
        link = (board.radio.listen_ma, board.radio.start_mc, round_ms / 1000, board.radio.failed_send_mc)
    else:
        link = (charge.WIFI_MA, board.wifi.connect_mc if board.wifi else 0.0, _WIFI_ROUNDS * round_ms / 1000, 0.0)

    slow = slow_sensors(node) if waking.has_sampler and not waking.is_followed else list(periods)
    samples_per_s = _wakes_per_s(list(periods.values()))
    slow_per_s = min(samples_per_s, _wakes_per_s([periods[name] for name in slow]))
    full_mc = wake_mc(waking.times.full + sample_ms + board.slowness * counts.report.ms)
    sample_mc = wake_mc(waking.times.sample)
    lean_mc = wake_mc(waking.times.report + board.slowness * (counts.report + counts.sleep).ms)
    conversions_ma = sum(node.devices[name].kind.sample_mc / period for name, period in periods.items())
    own_wakes_ma = sum(device.kind.wakes_an_hour for device in node.devices.values()) * (full_mc + link[1]) / 3600
    pulls_ma = sum(charge.pull_ma(*state) for state in resting_inputs(node).values())
    return Costs(
        charge.sleep_ma(board, usual_way(node, False)),
        board.currents.deep_sleep_ma if usual_way(node, True) == resting.DEEP else None,
        *link,
        sample_wake_mc=sample_mc + (full_mc - sample_mc) * (slow_per_s and slow_per_s / samples_per_s),
        report_wake_mc=lean_mc if waking.has_sampler and not node.wired else full_mc,
        full_wake_mc=full_mc,
        samples_per_s=samples_per_s,
        sample_mc=sample_ms * mc_per_ms,
        readings_per_s=sum(1 / periods[q.device] for q in node.quantities.values() if q.device in periods),
        changes_per_s=min(samples_per_s, _CHANGES_PER_S) if node.reports_on_change else None,
        parts_ma=conversions_ma + own_wakes_ma + pulls_ma + charge.parts_ma(node),
        self_discharge_ma=node.self_discharge_ma,
    )


def with_companions(costs: Costs, site: Site, node: NodeConfig) -> Costs:
    """And with the wakes that it makes for devices on other nodes."""
    wakes_per_s = sum(each.wakes_an_hour for each in site.companions.get(node.name, {}).values()) / 3600
    call_mc = costs.full_wake_mc + costs.start_mc + send_mc(costs, 1.0)
    return replace(costs, parts_ma=costs.parts_ma + wakes_per_s * call_mc)


def station_of(node: NodeConfig, costs: Costs | None = None) -> Station:
    return Station(
        None if node.mains else budget_ma(node.usable_mah, node.battery_days),
        costs or costs_of(node),
        MARGIN * node.max_staleness,
        node.wired,
        tuple(node.board.radio.power_steps_dbm) if node.board.radio else (FULL_POWER_DBM,),
    )
