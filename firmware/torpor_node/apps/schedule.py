"""A thermostat's weekly schedule. It is a function of the time alone, so a step of the clock repeats nothing."""

from torpor_node.apps.timer import OFF, Rule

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


def rule_at(settings: dict, second: int | None) -> Rule:
    """The last setback that covers the time counts. With no time, the plain band holds."""
    mode, degrees = settings["mode"], 0
    if second is not None:
        for start, minutes, setback in settings.get("setbacks", ()):
            if (second - 60 * start) % WEEK_S < 60 * minutes:
                degrees = setback
    if degrees is None:
        mode, degrees = OFF, 0
    low, high = settings["band"]
    return Rule(mode, low + mode * degrees, high + mode * degrees, settings["allowance"])
