"""One servo, such as a damper's or a blind's. It reports its angle once it has settled."""

from torpor_node.drivers.mount import Mount


class Driver(Mount):
    def configure(self, now: int, settings: dict) -> None:
        starting, self.settings = not self.settings, settings
        if starting and self.parked:
            self.go(now, self.target, True)
        elif not self.parked and settings["start"] is not None:
            self.go(now, [settings["start"]], True)

    def on_settled(self, now: int) -> None:
        self.record(now, "state", self.axes[0].position / 1000, True)
