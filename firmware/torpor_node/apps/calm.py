"""Which samples would decide nothing for a timer, so that its node may sleep through them."""

from torpor_node.apps.schedule import in_force, second_of_week, seconds_to_edge
from torpor_node.apps.timer import COLDEST, COOL, HOTTEST

TYPE_CHECKING = False
if TYPE_CHECKING:
    from torpor_node.apps.climate import Climate
    from torpor_node.apps.timer import Timer
    from torpor_node.device import Ranges

_LONGEST_REVIEW_MS = 1800_000


def review_at(climate: "Climate", now: int) -> int:
    """When the band may next change."""
    time = climate.node.clock.network_time(now)
    settings = in_force(climate.settings, time // 1000)
    waits = [1000 * edge - time for shift in settings.get("shifts", ()) for edge in shift[:2]]
    if settings.get("then"):
        waits.append(1000 * settings["then"]["at"] - time)
    second = second_of_week(settings.get("week", []), time)
    if second is not None:
        waits.append(1000 * seconds_to_edge(settings, second))
    return now + min([_LONGEST_REVIEW_MS] + [wait for wait in waits if wait > 0])


def calm_ranges(climate: "Climate", timer: "Timer") -> "Ranges | None":
    """Nothing happens until the room leaves the band, or crosses it while the unit runs."""
    now = climate.node.clock.now
    rule = climate.rule(now, timer)
    lead = min(0.0, timer.learner.level(rule.allowance, rule.width)) if rule.learns else 0.0
    excess = rule.excess(timer.temperature)
    is_timing = rule.mode and not timer.calling and excess >= lead
    is_unjudged = timer.sampled_at is None or rule.mode != timer.mode
    if is_unjudged or is_timing or climate.price(now) or "cool_band" in climate.settings:
        return None
    if not rule.mode:
        return {"temperature": (COLDEST, HOTTEST)}
    # A learner is also told when a run has brought the room back into the band.
    edge = lead if not timer.calling else 0.0 if rule.learns and excess > 0 else -rule.width
    degrees = rule.high + edge if rule.mode == COOL else rule.low - edge
    return {"temperature": (degrees, HOTTEST) if (rule.mode == COOL) == timer.calling else (COLDEST, degrees)}
