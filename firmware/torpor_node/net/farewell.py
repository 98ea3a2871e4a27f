"""Keeping a last appointment with a former parent, which would otherwise listen in vain several times."""

from torpor_node.net.appointment import RADIO_START_MS, Appointment
from torpor_node.task import Task
from torpor_wire import frames

TYPE_CHECKING = False
if TYPE_CHECKING:
    from torpor_node.net.network import Network


class Farewell(Task):
    def __init__(self, net: "Network", parent: int, appointment: Appointment, stamp: bytes) -> None:
        super().__init__()
        self._net = net
        self._parent = parent
        self._channel = appointment.channel
        self._stamp = stamp
        self.due = appointment.at - RADIO_START_MS

    def run(self, now: int) -> None:
        net = self._net
        if net.uplink.parent != self._parent and self._channel == net.channel:
            net.open_radio(0, True)
            for _ in range(2):
                net.send(frames.DONE, self._parent, self._stamp + frames.LEAVING)
