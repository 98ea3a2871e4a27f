"""Runs a boiler, a pump or a chiller while the valve of any of its zones is open."""

from torpor_node.apps.signals import Signals
from torpor_node.device import Device
from torpor_node.drivers.load import LAPSED, PLAN
from torpor_node.task import NEVER

TYPE_CHECKING = False
if TYPE_CHECKING:
    from torpor_node.device import Context
    from torpor_node.drivers.load import Load


class Driver(Device):
    def __init__(self, node: "Context", name: str, spec: dict) -> None:
        super().__init__(node, name, spec)
        self._calls = Signals(spec["zones"])
        self._lapses_at = 0  # the latest call that was heard

    @property
    def _load(self) -> "Load | None":
        return self.node.devices.by_name.get(self.spec["load"])  # type: ignore[return-value]

    def configure(self, now: int, settings: dict) -> None:
        self.due = now

    def on_peer(self, now: int, address: int, topic: int, payload: bytes) -> None:
        if self._calls.hear(now, self.node.clock.network_time(now), address, topic, payload):
            self.due = now

    def run(self, now: int) -> None:
        load = self._load
        if not load:
            return
        self.due = self._calls.next_lapse(now)
        called = self.due != NEVER
        if not load.automatic:
            load.require([0, 0, 0])
        load.request(now, called, "", LAPSED if self._calls.lapsed and not called else PLAN)
        if called:
            self._lapses_at = self._calls.last_lapse
        elif now < self._lapses_at:
            self.due = self._lapses_at
        else:
            # Its minimum time must not keep it running against shut valves.
            load.cut_short(now, "no zone calls")

    def close(self) -> None:
        load = self._load
        if load:
            load.release(self.node.clock.now)
