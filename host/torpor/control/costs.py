"""A node's costs, from its board file and its devices."""

from torpor.devices import SensorKind
from torpor.plan.live.energy import Costs
from torpor.site.boards import FRAME_MS, STEP_MS, airtime_ms
from torpor.site.model import NodeConfig
from torpor_node.task import NEVER

_RECEIVE_TICK_MS = 10  # each end notices a frame up to this much later
_ROUND_MS = 4 * FRAME_MS + 2 * STEP_MS + _RECEIVE_TICK_MS + 3 * airtime_ms(100)
_WIFI_MA = 100.0


def may_sleep_deeply(node: NodeConfig) -> bool:
    devices = node.devices.values()
    return node.board.retains_memory and all(device.kind.allows_deep_sleep(node, device) for device in devices)


def rest_limits(node: NodeConfig) -> list[int]:
    """The paper's switch threshold with a third state, in ms: listen up to, sleep deeply from, and boot time."""
    currents, radio = node.board.currents, node.board.radio
    listen_ms = round(1000 * radio.start_mc / radio.listen_ma) if radio else 0
    deep_ms = NEVER
    if may_sleep_deeply(node):
        saving_ma = currents.light_sleep_ma - currents.deep_sleep_ma
        deep_ms = round(1000 * currents.boot_mc / saving_ma + 2 * currents.boot_ms)
    return [listen_ms, deep_ms, round(currents.boot_ms)]


def sample_periods(node: NodeConfig) -> dict[str, float]:
    return {
        name: device.kind.period(node, device)
        for name, device in node.devices.items()
        if isinstance(device.kind, SensorKind)
    }


def costs_of(node: NodeConfig) -> Costs:
    board, periods = node.board, sample_periods(node)
    steps_mc = 2 * STEP_MS * board.currents.awake_ma / 1000
    sampling_ma = sum((steps_mc + node.devices[name].kind.sample_mc) / s for name, s in periods.items())
    if board.radio and not node.wired:
        link = (board.radio.listen_ma, board.radio.start_mc, _ROUND_MS / 1000, board.radio.failed_send_mc)
    else:
        link = (_WIFI_MA, board.wifi.connect_mc if board.wifi else 0.0, 3 * _ROUND_MS / 1000, 0.0)
    return Costs(
        board.currents.light_sleep_ma,
        board.currents.deep_sleep_ma if may_sleep_deeply(node) else None,
        board.currents.boot_mc,
        *link,
        samples_per_s=sum(1 / period for period in set(periods.values())),
        sampling_ma=sampling_ma + sum(device.kind.idle_ma for device in node.devices.values()),
        readings_per_s=sum(1 / periods[q.device] for q in node.quantities.values() if q.device in periods),
    )
