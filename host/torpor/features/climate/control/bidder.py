"""A thermostat as a load that responds to a price."""

from torpor.control.services import Services
from torpor.features.climate.control.watch import Watched
from torpor.features.climate.devices.thermostat import KIND
from torpor_node.apps.timer import NO_BID, OFF, bid


class Bidder:
    def __init__(self, services: Services, watched: Watched) -> None:
        flexibility = KIND.flexibility(services.site, watched.node.config, watched.device)
        self.node = watched.node
        self.kw = flexibility.kw
        self.prompt = flexibility.prompt
        self._watched = watched
        self._wall_ms = services.wall_ms

    @property
    def on(self) -> bool:
        return self._watched.on and self._watched.reachable

    def bid(self, now: int) -> float | None:
        watched, wall_ms = self._watched, self._wall_ms(now)
        if not self.prompt or not watched.reachable or watched.held_s(wall_ms) or watched.overridden:
            return None
        rule = watched.rule(wall_ms)
        temperature = watched.temperature(rule)
        if rule.mode == OFF or temperature is None or watched.fault or watched.shift(wall_ms):
            return None
        price = bid(watched.on, rule.place(temperature))
        return price if abs(price) < NO_BID else None
