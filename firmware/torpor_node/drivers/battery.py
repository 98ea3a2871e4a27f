"""A battery's voltage through a divider, and the charge that it suggests."""

from torpor_node.device import Sensor

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator

_SAMPLES = 8
_RECOVERY = 10  # in %, so that a voltage that wavers raises the problem only once


def percent(millivolts: float, curve: list[int]) -> float:
    """`curve` is the voltage at evenly spaced charges, from empty to full."""
    passed = [(millivolts - low) / (high - low) for low, high in zip(curve, curve[1:])]  # noqa: RUF007
    return 100 * sum([max(0, min(1, part)) for part in passed]) / len(passed)


class Driver(Sensor):
    def measure(self) -> "Generator[int, None, dict[str, float]]":
        total = sum([self.pins.millivolts(self.spec["pin"]) for _ in range(_SAMPLES)])
        yield 0
        millivolts = total * self.spec["divider"] / _SAMPLES
        if millivolts < self.spec["curve"][0] / 2:
            raise ValueError("next to no voltage; check the divider")
        charge = percent(millivolts + 1000 * self.settings.get("offsets", {}).get("voltage", 0), self.spec["curve"])
        if charge >= min(100, self.settings["low"] + _RECOVERY):
            self._warn("")
        elif charge < self.settings["low"] and not self.node.notices.problems.get(self._subject()):
            self._warn("low; replace or charge the battery")
        return {"voltage": millivolts / 1000, "battery": charge}

    def close(self) -> None:
        self._warn("")

    def _subject(self) -> str:
        """Not the device's name, whose problem every good sample clears."""
        return self.name + " charge"

    def _warn(self, text: str) -> None:
        self.node.notices.problem(self._subject(), text)
