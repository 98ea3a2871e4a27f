"""What a node's own reports say of its wakes, and of the charge that it uses."""

import math
from dataclasses import astuple, replace

from torpor.control.costs import Waking, possible_ways
from torpor.plan.live.energy import Costs
from torpor.site import charge
from torpor.site.boards import airtime_ms
from torpor.site.charge import WakeTimes
from torpor.site.model import NodeConfig
from torpor_node import resting
from torpor_wire.messages import FOLLOWED, HAS_SAMPLER, OLD_LOADER, Health, Usage

_WORTH_REPLANNING = 0.15  # change in the time of a wake
_MEMORY_S = 12 * 3600
_TRUST_IN_PLAN_S = 1800  # it weighs as much as this long of reports
_POLL_BYTES = 150
_SURVEY_WAKES = 2  # one to listen, and one to tell
SURVEY_EVERY_S = 24 * 3600
_AT_POWER_UP = (Health(*[0] * len(Health._fields)), Usage(*[0] * len(Usage._fields)))


class Metering:
    def __init__(self) -> None:
        self.waking: Waking | None = None  # until the node has told
        self.old_loader = False
        self.slowness = 1.0  # the time of its wakes, over the count
        self.restarts = 0  # since its totals were last taken
        self._taken_at = 0
        self._latest: tuple[Health, Usage] | None = None
        self._excess_mc = 0.0
        self._watched_s = 0.0
        self._survey_mc = 0.0
        self._unseen_survey_mc = 0.0  # not yet in its totals
        self._since_survey_s = 0.0

    @property
    def excess_ma(self) -> float:
        """What it has lately drawn beyond its plan, and what its surveys take while they go on."""
        surveys_ma = self._survey_mc / SURVEY_EVERY_S if self._since_survey_s < 2 * SURVEY_EVERY_S else 0.0
        return surveys_ma + self._excess_mc / (self._watched_s + _TRUST_IN_PLAN_S)

    def take_survey(self, costs: Costs, seconds: float) -> None:
        """It is spread over a day, or the forecast would dip after each survey and be too hopeful before the next."""
        self._survey_mc = self._unseen_survey_mc = (
            _SURVEY_WAKES * (costs.full_wake_mc + costs.start_mc) + seconds * costs.listen_ma
        )
        self._since_survey_s = 0.0

    def take_wakes(self, config: NodeConfig, usage: Usage | None) -> bool:
        """Firmware of version 1 sends no usage. Returns whether the plan should be made again."""
        self.old_loader = usage is None or bool(usage.flags & OLD_LOADER)
        counted = astuple(charge.counted_wakes(config, "folders" if self.old_loader else "bundle"))
        timed = (usage.sample_ms, usage.report_ms, usage.full_ms) if usage else (0, 0, 0)
        ratios = [ms / count for ms, count in zip(timed, counted, strict=True) if ms]
        self.slowness = sum(ratios) / len(ratios) if ratios else 1.0
        times = [ms or self.slowness * count for ms, count in zip(timed, counted, strict=True)]
        flags = usage.flags if usage else 0
        waking = Waking(WakeTimes(*times), bool(flags & HAS_SAMPLER), bool(flags & FOLLOWED))
        if self.waking and replace(self.waking, times=waking.times) == waking:
            pairs = zip(times, astuple(self.waking.times), strict=True)
            if all(abs(new - old) <= _WORTH_REPLANNING * old for new, old in pairs):
                return False
        self.waking = waking
        return True

    def take_totals(
        self, now: int, config: NodeConfig, costs: Costs, planned_ma: float, health: Health, usage: Usage
    ) -> None:
        earlier, self._latest = self._latest, (health, usage)
        seconds, self._taken_at = (now - self._taken_at) / 1000, now
        restarts, self.restarts = self.restarts, 0
        survey_mc, self._unseen_survey_mc = self._unseen_survey_mc, 0.0
        if not earlier:
            return
        used_mc = restarts * charge.restart_mc(config)
        counted_s = usage.clock_s - earlier[1].clock_s
        if restarts and counted_s < seconds / 2:
            # A power cut has cleared its totals. Each life is taken to have been like the last.
            used_mc += restarts * _charge_between(config, costs, _AT_POWER_UP, self._latest)
            used_mc += planned_ma * max(0, seconds - restarts * usage.clock_s)
        elif counted_s > 0:
            seconds = counted_s
            used_mc += _charge_between(config, costs, earlier, self._latest)
        else:
            return
        fading = math.exp(-seconds / _MEMORY_S)
        beyond_mc = used_mc - planned_ma * seconds
        self._excess_mc = fading * self._excess_mc + beyond_mc - min(survey_mc, max(0.0, beyond_mc))
        self._since_survey_s += seconds
        self._watched_s = fading * self._watched_s + seconds


def _charge_between(config: NodeConfig, costs: Costs, first: tuple[Health, Usage], last: tuple[Health, Usage]) -> float:
    (first_health, first_usage), (last_health, last_usage) = first, last
    board = config.board
    seconds = last_usage.clock_s - first_usage.clock_s
    light_s = last_usage.light_s - first_usage.light_s
    awake_s = ((last_usage.awake_ms - first_usage.awake_ms) & 0xFFFFFFFF) / 1000
    radio_s = ((last_usage.radio_ms - first_usage.radio_ms) & 0xFFFFFFFF) / 1000
    starts = (last_usage.starts - first_usage.starts) & 0xFFFF
    polls = (last_health.polls - first_health.polls) & 0xFFFF
    unanswered = max(0, polls - ((last_health.replies - first_health.replies) & 0xFFFF))
    deep_s = max(0.0, seconds - light_s - awake_s)

    # A node that may sleep deeply and does not is most likely kept from it by its inputs.
    light_ma = charge.sleep_ma(board, min(possible_ways(config) | {resting.LIGHT}))
    asleep = light_s * (costs.light_sleep_ma if costs.deep_sleep_ma is None else light_ma)
    asleep += deep_s * (board.currents.deep_sleep_ma + charge.surcharge_mc(config) * costs.samples_per_s)
    awake = (awake_s - radio_s) * board.currents.awake_ma + radio_s * costs.listen_ma
    if board.radio and not config.wired:
        radio = board.radio
        sending = starts * (radio.start_mc - radio.start_ms * board.currents.awake_ma / 1000)
        sending += polls * airtime_ms(_POLL_BYTES) * (radio.transmit_ma - radio.listen_ma) / 1000
        sending += unanswered / 2 * radio.failed_send_mc  # the other half are lost replies
    else:
        sending = starts * (board.wifi.connect_mc - board.wifi.connect_ms * costs.listen_ma / 1000) if board.wifi else 0
    return asleep + awake + sending + seconds * (costs.parts_ma + costs.self_discharge_ma)
