"""Refusing a pin that is unsafe for its use on a board."""

from collections.abc import Iterator

from torpor.errors import InputError
from torpor.site.boards import Board
from torpor.site.model import NodeConfig
from torpor.site.schema import PinUse, Place

_SHARED = ("sda", "scl", "onewire")


def check_pins(node: NodeConfig) -> None:
    users: dict[int, tuple[PinUse, Place]] = {}
    for pin, use, place in _pins_of(node):
        if cause := _objection(node.board, pin, use):
            fitting = [
                str(other) for other in node.board.pins.usable if not _objection(node.board, other, use)
            ]
            raise InputError(place, f"GPIO{pin} {cause} on the {node.board.title}; use {', '.join(fitting)}")
        other_use, other = users.setdefault(pin, (use, place))
        if other != place and not (use == other_use and use in _SHARED):
            raise InputError(place, f"GPIO{pin} is already used by {'.'.join(other.keys[-2:])}")
    if sum(use == "pwm" for use, _ in users.values()) > node.board.pins.pwm_channels:
        raise InputError(
            node.place, f"the {node.board.title} has {node.board.pins.pwm_channels} PWM channels"
        )


def _pins_of(node: NodeConfig) -> Iterator[tuple[int, PinUse, Place]]:
    if node.uart:
        yield node.uart["tx"], "output", node.place / "uart" / "tx"
        yield node.uart["rx"], "input", node.place / "uart" / "rx"
    for device in node.devices.values():
        for name, key in device.kind.all_keys(node.board).items():
            if key.pin and device[name] is not None:
                yield device[name], key.pin, device.place / name


def _objection(board: Board, pin: int, use: PinUse) -> str | None:
    pins = board.pins
    for owner, taken in pins.taken.items():
        if pin in taken:
            return f"belongs to {owner}"
    if pin not in pins.usable:
        return "does not exist"
    if use == "adc" and pin not in pins.adc:
        return "cannot measure a voltage while the radio is on"
    if pin in pins.input_only and use not in ("input", "adc"):
        return "is an input only"
    if pin in pins.strapping and use not in _SHARED:
        return "moves at boot or decides how the chip boots"
    return None
