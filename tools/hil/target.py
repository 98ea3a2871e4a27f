"""What a test sees of a site and of a node, whatever the kind of target. Times are seconds by `Target.now`."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar

from hil.bench import Bench, Wiring
from hil.site import Pace

STAMP_S = 0.2  # readings are timed in tenths of a second
T = TypeVar("T")
Json = dict[str, Any]
Changes = list[tuple[float, int | None]]


class Instruments(Protocol):
    """What surrounds one board. A test uses only those that it has asked for. Pins go by their role."""

    def power_off(self) -> None: ...

    def power_on(self) -> None: ...

    def levels(self, role: str) -> Changes:
        """None is floating."""

    def pulses(self, role: str) -> Changes:
        """The width in nanoseconds, at least at each change. 0 is no pulses."""

    def set_temperature(self, celsius: float | None) -> None:
        """None unplugs the sensor."""

    def faults(self) -> list[str]:
        """What the firmware did that a chip would not forgive."""


class Target(ABC):
    """A controller and its nodes."""

    pace: Pace
    bench: Bench

    @abstractmethod
    def prepare(self, wiring: Wiring) -> Instruments:
        """Have the controller run, and this node flashed and powered, whatever an earlier test left."""

    @abstractmethod
    def now(self) -> float: ...

    @abstractmethod
    def wait(self, seconds: float) -> None: ...

    @abstractmethod
    def stop_host(self) -> None: ...

    @abstractmethod
    def start_host(self) -> None: ...

    @abstractmethod
    def status(self) -> Json:
        """As `torpor status --json`."""

    @abstractmethod
    def send(self, node: str, key: str, value: str) -> Callable[[], Json]:
        """Returns a way to ask for the command's result, which has a `status`."""

    @abstractmethod
    def readings(self, node: str, quantity: str) -> list[tuple[float, float]]:
        """Each with the time at which the node took it."""

    @abstractmethod
    def setting(self, node: str, key: str) -> str | None:
        """As the host shows it."""

    @abstractmethod
    def update(self, node: str) -> str:
        """Send a new version, and return the state in which that ends."""

    @abstractmethod
    def close(self) -> None: ...

    def diagnosis(self) -> str:
        return f"problems: {self.status()['problems']}"

    def until(self, condition: Callable[[], T | None], what: str) -> T:
        began = self.now()
        while not (outcome := condition()):
            waited = self.now() - began
            if waited > self.pace.patience_s:
                raise TimeoutError(f"waited {waited:.0f} s for {what}; {self.diagnosis()}")
            self.wait(min(0.05 + waited / 20, self.pace.sample_s / 5))
        return outcome


@dataclass
class Node:
    target: Target
    name: str
    instruments: Instruments

    def status(self) -> Json:
        return next((node for node in self.target.status()["nodes"] if node["name"] == self.name), {})

    def problems(self) -> str:
        return str([problem for problem in self.target.status()["problems"] if problem["node"] == self.name])

    def await_sync(self) -> None:
        self.target.until(
            lambda: (status := self.status()).get("online") and status["in_sync"] and status["firmware"],
            f"{self.name} to be online with its settings",
        )
        self.target.until(self.boots, f"{self.name} to report its boot")

    def set(self, key: str, value: object) -> None:
        """As `torpor set`, until the node has confirmed it."""
        result = self.target.send(self.name, key, str(value))
        self.target.until(lambda: result()["status"] != "pending", f"{self.name} to confirm {key}={value}")
        assert result()["status"] == "applied", result()

    def readings(self, quantity: str) -> list[tuple[float, float]]:
        return self.target.readings(self.name, quantity)

    def await_reading(self, quantity: str, value: float) -> None:
        self.target.until(
            lambda: [latest for _, latest in self.readings(quantity)[-1:]] == [value],
            f"{self.name} to report {quantity} as {value}",
        )

    def boots(self) -> int:
        return len(self.readings("boot"))

    def restart(self, how: str) -> None:
        """By "power", "reset" or "hang", until the host has heard of the boot."""
        began, boots = self.target.now(), self.boots()
        if how == "power":
            self.instruments.power_off()
            self.instruments.power_on()
        else:
            self.set("mischief", how)
        self.target.until(
            lambda: any(at > began - STAMP_S for at, _ in self.readings("boot")[boots:]), f"{self.name} to start again"
        )

    def switches(self, role: str, since: float = 0) -> list[tuple[float, bool]]:
        """When the load on a pin went on or off. A resistor keeps it off while the pin floats."""
        active, was_on, switches = int(role != "low_relay"), False, []
        for at, level in self.instruments.levels(role):
            if (level == active) != was_on:
                was_on = not was_on
                switches.append((at, was_on))
        return [switch for switch in switches if switch[0] >= since]

    def is_on(self, role: str) -> bool:
        return any(on for _, on in self.switches(role)[-1:])

    def await_load(self, role: str, on: bool) -> None:
        self.target.until(lambda: self.is_on(role) == on, f"{self.name}'s {role} to go {'on' if on else 'off'}")
