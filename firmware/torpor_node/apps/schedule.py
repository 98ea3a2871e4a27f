"""A thermostat's weekly schedule. It is a function of the time alone, so a step of the clock repeats nothing."""

from torpor_node.apps.timer import COOL, HEAT, OFF, Rule

WEEK_S = 7 * 86400


def second_of_week(offsets: list, network_ms: int) -> int | None:
    """Local time since Monday 00:00, if known. `offsets` lists from which network second each offset holds."""
    if not offsets or not network_ms:
        return None
    second, offset = network_ms // 1000, offsets[0][1]
    for since, later in offsets:
        if second >= since:
            offset = later
    return (second + offset) % WEEK_S


def in_force(settings: dict, second: int) -> dict:
    """A band that was set by hand gives way to the keys in `then` at its second `at`, or if the time is lost."""
    then = settings.get("then")
    return dict(settings, **then) if then and not 0 < second < then["at"] else settings


def mode_for(settings: dict, temperature: float, running: int) -> int:
    """With a band for each unit: that of the unit that runs, or else of the nearer band."""
    if "cool_band" not in settings:
        return settings["mode"]
    return running or (COOL if 2 * temperature > settings["band"][1] + settings["cool_band"][0] else HEAT)


def setback_at(settings: dict, second: int | None) -> float | None:
    """The last one that covers the time counts; None switches off. With no time, there is none."""
    degrees = 0
    if second is not None:
        for start, minutes, setback in settings.get("setbacks", ()):
            if (second - 60 * start) % WEEK_S < 60 * minutes:
                degrees = setback
    return degrees


def seconds_to_edge(settings: dict, second: int) -> int:
    """Until a setback next begins or ends; at most a week."""
    edges = [start + end for start, minutes, _ in settings.get("setbacks", ()) for end in (0, minutes)]
    return min([WEEK_S] + [(60 * edge - second - 1) % WEEK_S + 1 for edge in edges])


def shift_at(settings: dict, network_ms: int) -> list | None:
    """The mode and the band that the host has planned for that time. With the time lost, there is none."""
    for shift in settings.get("shifts", ()):
        if shift[0] <= network_ms // 1000 < shift[1]:
            return shift[2:]
    return None


def rule_at(settings: dict, second: int | None, mode: int | None = None, shift: list | None = None) -> Rule:
    mode = settings["mode"] if mode is None else mode
    if shift and shift[0] == mode:
        return Rule(mode, shift[1], shift[2], 0)
    low, high = settings.get("cool_band", settings["band"]) if mode == COOL else settings["band"]
    degrees = setback_at(settings, second)
    if degrees is None:
        mode, degrees = OFF, 0
    return Rule(mode, low + mode * degrees, high + mode * degrees, settings["allowance"], "learns" in settings)
