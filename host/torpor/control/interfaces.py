"""What one feature may offer to others, through `Services.offer`."""

from collections.abc import Callable
from typing import Protocol

from torpor.control.nodes import NodeState


class FlexibleLoad(Protocol):
    """A device that can run a little earlier or later, for a price."""

    node: NodeState
    kw: float
    prompt: bool  # whether a price reaches it soon enough to follow a signal

    @property
    def on(self) -> bool: ...

    def bid(self, now: int) -> float | None:
        """The price at which it would switch, or None while no price would make it."""


class Tariff(Protocol):
    def prices(self) -> Callable[[int], float | None]:
        """The price at a wall time, as far as it is known now. Another thread may call it."""


class PriceFollower(Protocol):
    """It runs on the host, where no page brings it the price."""

    def set_price(self, now: int, thousandths: int, lapses_at: int) -> None: ...
