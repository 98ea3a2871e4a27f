"""When nodes should listen together: to survey their links, and to let a lost child back in."""

from collections import Counter
from dataclasses import dataclass
from random import Random
from statistics import median

from torpor.control.metering import SURVEY_EVERY_S
from torpor.control.network.learning import Learning
from torpor.control.network.plan import Plan
from torpor.control.nodes import NodeState
from torpor.control.services import Services
from torpor.plan.live.links import EDGE_DBM
from torpor_node.net.search import LONGEST_BACKOFF_MS
from torpor_node.task import NEVER
from torpor_wire import messages
from torpor_wire.layout import pack_u48

_PROBES = 12
_LOSSY_PROBES = 36  # where most links in use are lossy, and hard to tell apart
_LOSSY_TRIES = 2.5
_FORMING_GAPS_S = (20.0, 60.0)
_CROWD = 250  # for each gateway; the answers that wait for more sleepers would fill its memory
_CROWD_S_PER_NODE = 0.5
_QUIET_MS = 60_000  # without a newcomer, after which a new network counts as complete
_LOSSY_QUIET_MS = 120_000
_SETTLE_MS = 10_000  # for the last of them to get its plan
_LONGEST_FORMING_MS = 750_000
_SURVEY_MS = 1200
_SURVEY_MS_PER_NEIGHBOUR = 80
_LONGEST_SURVEY_MS = 5000
_LEAST_SURVEY_GAP_MS = 1200_000
_SURVEY_PRICE_MS = 8 * 3600_000  # the budget: one survey for so much time, and a few in advance
_SURVEYS_IN_ADVANCE = 2
_LARGE_SITE = 100
_RESULTS_WAIT_MS = 20_000
_FIRST_WELCOME_MS = 2 * 3600_000
_LONGEST_WELCOME_GAP_MS = 7 * 24 * 3600_000


@dataclass(frozen=True)
class Meeting:
    start: int
    length: int
    probes: int


class Meetings:
    """A survey costs a node about 0.3 C, or 1.5 % of a day's charge; a welcome costs its router about 5 C."""

    def __init__(self, services: Services, plan: Plan, learning: Learning, now: int) -> None:
        self._services = services
        self._plan = plan
        self._learning = learning
        self.forming = services.fact("plan") is None
        self._forming_since = NEVER
        self._gateways = max(1, sum(node.gateway for node in services.site.nodes.values()))
        self._last_newcomer = NEVER if self.forming else now
        self._survey: Meeting | None = None
        self._invited: set[int] = set()
        self._awaited: set[int] = set()
        self._surveyed_at = self._paid_until = now
        # A host that stopped before its first survey knows little more than the links of a tree.
        self._survey_wanted = len(services.fact("links", [])) < 1.5 * len(services.site.nodes)
        self._welcomes: dict[int, Meeting] = {}
        self._missing: dict[int, tuple[int, int]] = {}  # address: when to welcome it next, and the wait after

    def on_presence(self, now: int, node: NodeState) -> None:
        if node.online:
            self._missing.pop(node.address, None)
            if node.address not in self._plan.routes:
                self._forming_since, self._last_newcomer = min(self._forming_since, now), now
                self._survey_wanted = True
            for child, (_, wait) in self._missing.items():
                if self._parent_of(child) is node:
                    self._missing[child] = (now + 3 * self._plan.cycle_s * 1000, wait)
        else:
            self._missing[node.address] = (now + _FIRST_WELCOME_MS, 4 * _FIRST_WELCOME_MS)

    def _parent_of(self, address: int) -> NodeState | None:
        route = self._plan.routes.get(address)
        return self._services.nodes.get(route.parent) if route and route.parent else None

    @property
    def forming_gap_s(self) -> float:
        """Short, so that plans spread fast; but about a report a second is all that routers should carry."""
        count = len(self._services.nodes)
        usual_s = min(max(_FORMING_GAPS_S[0], count), _FORMING_GAPS_S[1])
        return usual_s + _CROWD_S_PER_NODE * max(0, count / self._gateways - _CROWD)

    @property
    def surveying(self) -> bool:
        return self._survey is not None

    def on_survey(self, node: NodeState) -> bool:
        """Whether it was the last one awaited."""
        if self._survey and node.address in self._awaited:
            node.metering.take_survey(node.costs, self._survey.length / 1000)
        was_last = self._awaited == {node.address}
        self._awaited.discard(node.address)
        return was_last

    def review(self, now: int) -> int:
        """Plan what is due, and return when to look again."""
        return min(self._review_survey(now), self._review_welcomes(now))

    def _review_survey(self, now: int) -> int:
        if self._survey:
            over = self._survey.start + _RESULTS_WAIT_MS + self._notice_ms(self._participants()) // 2
            if self._awaited and now < over:
                return over
            self._survey, self._surveyed_at, self.forming = None, now, False
            self._survey_wanted |= self._is_unmapped(self._awaited)
        due = self._formed_at() if self.forming else self._survey_due()
        if now < due:
            return due
        nodes = self._participants()
        # A star is looked at again soon, since that costs nothing.
        self._survey_wanted = len(nodes) < 3 or self._is_plain_star(nodes)
        if self._survey_wanted:
            self._surveyed_at, self.forming = now, False
            return self._survey_due()
        nodes = self._worth_asking(nodes)
        self._survey = self._plan_survey(now, nodes)
        self._invited = {node.address for node in nodes}
        self._awaited = set(self._invited)
        self._paid_until = max(now, self._paid_until) + _SURVEY_PRICE_MS
        self._learning.begin_survey()
        for node in nodes:
            self._services.page(now, node)
        return self._survey.start

    def _formed_at(self) -> int:
        quiet = _LOSSY_QUIET_MS if self._is_lossy() else _QUIET_MS
        if all(node.online for node in self._services.nodes.values()):
            quiet = 0 if self._is_plain_star(self._participants()) else _SETTLE_MS
        return min(self._last_newcomer + quiet, self._forming_since + _LONGEST_FORMING_MS)

    def _survey_due(self) -> int:
        regular = self._surveyed_at + 1000 * SURVEY_EVERY_S
        if not self._survey_wanted:
            return regular
        affordable = self._paid_until - _SURVEYS_IN_ADVANCE * _SURVEY_PRICE_MS
        calm = max(self._surveyed_at, self._last_newcomer) + _LEAST_SURVEY_GAP_MS
        return min(regular, max(calm, affordable))

    def _plan_survey(self, now: int, nodes: list[NodeState]) -> Meeting:
        """Each probe takes its hearers some time, and the largest family hints at how many a node hears."""
        crowd = max(Counter(node.parent for node in nodes if not node.config.wired).values(), default=0)
        length = min(_LONGEST_SURVEY_MS, _SURVEY_MS + _SURVEY_MS_PER_NEIGHBOUR * min(len(nodes), max(crowd, 15)))
        notice = self._notice_ms(nodes)
        if self._is_lossy():
            return Meeting(now + notice * 5 // 4, 2 * length, _LOSSY_PROBES)
        return Meeting(now + notice, length, _PROBES)

    def _is_lossy(self) -> bool:
        tries = [route.tries for route in self._plan.routes.values() if route.parent]
        return bool(tries) and median(tries) > _LOSSY_TRIES

    def _is_unmapped(self, addresses: set[int]) -> bool:
        """Whether one of them has no known link but the one that it uses."""
        ends = Counter(end for pair in self._learning.table.links for end in pair)
        return any(ends[address] < 2 for address in addresses)

    def _participants(self) -> list[NodeState]:
        return [node for node in self._services.nodes.values() if node.online and node.config.has_radio]

    def _worth_asking(self, nodes: list[NodeState]) -> list[NodeState]:
        """In a large site, of those that are well placed under a node on mains, only as many as there are others."""
        if len(nodes) < _LARGE_SITE:
            return nodes
        mains = {node.address for node in nodes if node.config.mains}
        strays = [
            node
            for node in nodes
            if not node.config.mains and (node.parent not in mains or (node.health and node.health.rssi <= EDGE_DBM))
        ]
        asked = mains | {address for node in strays for address in (node.address, node.parent)}
        placed = [node.address for node in nodes if node.address not in asked]
        asked.update(Random(self._surveyed_at).sample(placed, min(len(placed), len(strays))))
        return [node for node in nodes if node.address in asked]

    def _is_plain_star(self, nodes: list[NodeState]) -> bool:
        """Where only gateways are on mains and all reach one well, no survey could lead to a better tree."""
        gateways = {node.address for node in nodes if node.config.gateway}
        strengths = [node.health.rssi for node in nodes if node.health]
        return (
            all(node.config.gateway or (node.parent in gateways and not node.config.mains) for node in nodes)
            and 2 * len(strengths) > len(nodes)
            and min(strengths) > EDGE_DBM
        )

    def _notice_ms(self, nodes: list[NodeState]) -> int:
        """How long a page may take to reach them all: a wake for each sleeper on its way, and one missed."""
        services, longest = self._services, 0.0
        for node in nodes:
            path = [services.nodes[address] for address in services.path_of(node) or [node.address]]
            # In a forming network, those that have no plan yet are being hurried.
            gaps = [
                self.forming_gap_s if self.forming else hop.gap_s
                for hop in (node, *path)
                if hop is node or not hop.config.mains
            ]
            longest = max(longest, sum(gaps))
        return round(1000 * longest) + 5000

    def _review_welcomes(self, now: int) -> int:
        """A node that has been lost for hours no longer knows when its router beacons, but it still probes."""
        for address, (due, wait) in self._missing.items():
            if due <= now:
                self._missing[address] = (now + wait, min(4 * wait, _LONGEST_WELCOME_GAP_MS))
                parent = self._parent_of(address)
                if parent and parent.online and not parent.config.mains:
                    length = LONGEST_BACKOFF_MS + 2000
                    self._welcomes[parent.address] = Meeting(now + self._notice_ms([parent]), length, 0)
                    self._services.page(now, parent)
        return min((due for due, _ in self._missing.values()), default=NEVER)

    def page_records(self, now: int, node: NodeState) -> list[bytes]:
        for meeting in (self._survey if node.address in self._invited else None, self._welcomes.get(node.address)):
            if meeting and now < meeting.start:
                start = pack_u48(self._services.network_time(meeting.start))
                return [messages.pack_record(messages.MEET, (start, meeting.length, meeting.probes))]
        return []
