"""Ways to break the firmware on purpose, each with the invariant that must notice."""

from contextlib import AbstractContextManager, ExitStack
from typing import Any
from unittest.mock import patch

from torpor_node import store
from torpor_node.conversation import Conversation
from torpor_node.drivers import counter, relay
from torpor_node.drivers import input as contact
from torpor_node.net.links import Links
from torpor_node.net.router import Router
from torpor_node.net.search import Search
from torpor_node.net.uplink import Uplink
from torpor_node.readings import Readings, Run
from torpor_node.session import Session
from torpor_node.spill import Spill
from torpor_node.task import NEVER
from torpor_wire import frames

_record, _restore, _begin_boot = Readings.record, Readings.restore, Session.begin_boot
_on_action, _send, _on_reply = Conversation._on_action, Links.send, Uplink.on_reply


def _boot_number_unsaved(self: Session) -> None:
    with patch.object(self._store, "save"):
        _begin_boot(self)


def _forget_when_sent(self: Readings, *arguments: Any) -> bytes:
    record = _record(self, *arguments)
    self.live.first, self.live.batches = self.live.split(self._sent)
    return record


def _forget_in_sleep(self: Readings, data: bytes) -> None:
    _restore(self, data)
    self.live = Run(self.live.series, self.live.end, [])
    self._loose = b""


def _renumber(self: Readings, data: bytes) -> None:
    _restore(self, data)
    self.live = Run(self.live.series, self.live.end, self.live.batches)


def _spill_nowhere(self: Spill, place: bytes) -> None:
    pass


def _act_again(self: Conversation, *arguments: Any) -> None:
    for _ in range(2):
        self._acted = b""
        _on_action(self, *arguments)


def _save_in_place(self: store.Store, name: str, content: bytes) -> None:
    self._files.write(store.FOLDER + name, store.wrap(content))


def _keep_every_frame(self: Links, *arguments: Any) -> None:
    vars(self).setdefault("sent", []).append(arguments)
    _send(self, *arguments)


def _take_any_parent(self: Search, now: int, source: int, beacon: frames.Beacon, rssi: int) -> None:
    if self._lost:
        self._uplink.try_parent(source, beacon.channel)


def _never_doubt_depth(self: Uplink, now: int, source: int, reply: frames.Reply, *arguments: Any) -> None:
    _on_reply(self, now, source, reply._replace(depth=min(reply.depth, 2)), *arguments)


def _trusting() -> AbstractContextManager[Any]:
    stack = ExitStack()
    stack.enter_context(patch.object(Search, "on_beacon", _take_any_parent))
    stack.enter_context(patch.object(Uplink, "on_reply", _never_doubt_depth))
    for name in ("_on_poll", "_pass_up"):
        stack.enter_context(patch.object(Router, name, _without_loop_check(getattr(Router, name))))
    return stack


def _without_loop_check(method: Any) -> Any:
    def unchecked(self: Router, *arguments: Any) -> None:
        overrides = vars(self._uplink)  # far quicker than a patch at each frame
        overrides["drop_parent"] = lambda now: None
        try:
            method(self, *arguments)
        finally:
            overrides.pop("drop_parent", None)

    return unchecked


def _replace(owner: type, name: str, replacement: Any) -> Any:
    return lambda: patch.object(owner, name, replacement)


SABOTAGE = {
    "boot-number-unsaved": ("nonces", _replace(Session, "begin_boot", _boot_number_unsaved)),
    "readings-forgotten-when-sent": ("readings", _replace(Readings, "record", _forget_when_sent)),
    "readings-not-retained": ("readings", _replace(Readings, "restore", _forget_in_sleep)),
    "readings-renumbered": ("readings", _replace(Readings, "restore", _renumber)),
    "spill-not-written": ("readings", _replace(Spill, "_append", _spill_nowhere)),
    "actions-not-remembered": ("commands", _replace(Conversation, "_on_action", _act_again)),
    "relay-ignores-minimum": ("relays", _replace(relay.Driver, "_allowed", lambda self, now: (*self._asked(), NEVER))),
    "saves-in-place": ("returns", _replace(store.Store, "save", _save_in_place)),
    "inputs-never-report": ("shown", _replace(contact.Driver, "on_change", lambda self, at, pin, level: None)),
    "never-searches-again": ("returns", _replace(Search, "_lost", property(lambda self: not self._plan.route))),
    "keeps-every-frame": ("memory", _replace(Links, "send", _keep_every_frame)),
    "takes-any-parent": ("loops", _trusting),
    "plant-keeps-its-minimum": ("plant", _replace(relay.Driver, "cut_short", lambda self, now, why: None)),
    "total-not-stored": ("counters", _replace(counter.Driver, "_store", lambda self: True)),
}
# These show only after a rare fault.
PROVOKED_BY = {
    "spill-not-written": "outage_with_a_cut_in_the_spill",
    "saves-in-place": "cut_power_in_a_write",
    "takes-any-parent": "partition",
    "inputs-never-report": "change_the_world",
    "relay-ignores-minimum": "switch",
    "total-not-stored": "cut_power",
}
