"""Faults to inject, as `--event` spells them: "2h kill NAME"."""

import re
from dataclasses import dataclass

from torpor.durations import parse_duration
from torpor.errors import InputError, suggest
from torpor.site.model import Site

NODE_ACTIONS = ("kill", "revive", "reboot")
HOST_ACTIONS = ("stop-host", "start-host")


@dataclass(frozen=True)
class Event:
    seconds: float
    action: str
    node: str | None = None


def parse_event(text: str, site: Site) -> Event:
    place = f"--event {text[:100]!r}"
    match = re.fullmatch(r"\s*(\S+)\s+(\S+)(?:\s+(.*?))?\s*", text, re.DOTALL)
    if not match:
        raise InputError(place, 'must be a time and an action, such as "2h kill NAME"')
    when, action, name = match.groups()
    try:
        seconds = parse_duration(when)
    except ValueError as error:
        raise InputError(place, str(error)) from None
    action = action.lower()
    if action not in NODE_ACTIONS + HOST_ACTIONS:
        raise InputError(place, f"no action is called {action!r}; {suggest(action, NODE_ACTIONS + HOST_ACTIONS)}")
    if (action in NODE_ACTIONS) != bool(name):
        raise InputError(place, f"{action} takes {'no' if name else 'a'} node's name")
    return Event(seconds, action, site.node(name, place).name if name else None)
