"""A driver for every node of a bench. It reports each boot, holds its pins high, and resets or hangs on command."""

import time

from torpor_node.device import Device

_DELAY_MS = 500  # in which the command is confirmed


class Driver(Device):
    def configure(self, now: int, settings: dict) -> None:
        for pin in self.spec["pins"].values():
            self.pins.drive(pin, 1)
        if not self.settings and not self.node.board.woke_from_deep_sleep:
            self.record(now, "boot", 1, True)
        self.settings = settings

    def act(self, now: int, action: dict) -> bool:
        self._hangs = action["words"] == "hang"
        self.due = now + _DELAY_MS
        return True

    def run(self, now: int) -> None:
        if not self._hangs:
            self.node.board.reset()
        __import__("machine").WDT(timeout=1000)  # so that the test need not wait for the usual one
        while True:
            time.sleep(0.05)
