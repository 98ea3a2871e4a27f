"""One node's part in agreeing on a mean over a tree, in whole numbers.

Everything is a pair: a sum of readings, and the weight of those readings. A link carries no steps but the total that
has flowed over it, which the child keeps and restates. So a message that is lost or repeated, or a node that forgets,
shifts nothing for good, and a node holds its own reading plus what has flowed in less what has flowed out.
"""

SUMS, EQUAL_NEIGHBOUR, LOAD_BALANCING = range(3)
ONE = 1 << 28  # the weight of one reading, so fine that rounding it shows in no digit of any
NOTHING = (0, 0)
NO_LEVEL = 1 << 62
_FINE = 256  # levels to a unit of the readings
_LEAST_WEIGHT = ONE // 64  # of a pair that tells a mean
_MOST_WEIGHT = ONE * 128  # more can only have come round a loop

TYPE_CHECKING = False
if TYPE_CHECKING:
    Pair = tuple[int, int]


def _plus(one: "Pair", other: "Pair") -> "Pair":
    return one[0] + other[0], one[1] + other[1]


def _minus(one: "Pair", other: "Pair") -> "Pair":
    return one[0] - other[0], one[1] - other[1]


def _share(pair: "Pair", parts: int) -> "Pair":
    return pair[0] // parts, pair[1] // parts


def _level(pair: "Pair") -> int:
    return pair[0] * _FINE // pair[1] if pair[1] >= _LEAST_WEIGHT else NO_LEVEL


class Link:
    """To a neighbour."""

    def __init__(self, flow: "Pair", view: "Pair", until: int) -> None:
        self.flow = flow  # from the child to the parent
        self.view = view  # the neighbour's
        self.until = until


class Consensus:
    """A round is a child's `ask`, its parent's `answer`, and the child's `accept`."""

    def __init__(self, method: int) -> None:
        self.method = method
        self.reading: int | None = None
        self.reading_until = 0
        self.parent: Link | None = None
        self.children: dict[int, Link] = {}

    def expire(self, now: int) -> None:
        """Forgetting a link undoes all that has flowed over it."""
        if self.reading_until <= now:
            self.reading = None
        if self.parent and self.parent.until <= now:
            self.parent = None
        self.children = {child: link for child, link in self.children.items() if link.until > now}

    @property
    def has_part(self) -> bool:
        return self.reading is not None or bool(self.children)

    @property
    def mean(self) -> int | None:
        level = _level(self._view())
        return None if level == NO_LEVEL else (level + _FINE // 2) // _FINE

    def _held(self) -> "Pair":
        held = NOTHING if self.reading is None else (self.reading * ONE, ONE)
        for link in self.children.values():
            held = _plus(held, link.flow)
        return _minus(held, self.parent.flow) if self.parent else held

    def _view(self) -> "Pair":
        """The pair that stands for the whole group here."""
        if self.method == SUMS and self.parent:
            return _plus(self._held(), self.parent.view)
        return self._held()

    def _lowest_but(self, left_out: Link | None) -> int:
        links = list(self.children.values()) + [self.parent]
        return min([NO_LEVEL] + [_level(link.view) for link in links if link and link is not left_out])

    def ask(self) -> tuple[int, ...]:
        """The flow so far, what it holds, its neighbourhood's size with itself, and its lowest child's level."""
        flow = self.parent.flow if self.parent else NOTHING
        return flow + self._held() + (len(self.children) + 2, self._lowest_but(self.parent))

    def answer(self, child: int, question: tuple[int, ...], until: int) -> tuple[int, ...] | None:
        """The link's new flow, and this node's view."""
        flow, theirs = (question[0], question[1]), (question[2], question[3])
        if abs(flow[1]) + abs(theirs[1]) > _MOST_WEIGHT:
            return None
        link = self.children[child] = Link(flow, theirs, until)
        step = self._step(link, question[4], question[5])
        link.flow, link.view = _plus(flow, step), _minus(theirs, step)
        return link.flow + self._view()

    def accept(self, answer: tuple[int, ...], until: int) -> None:
        self.parent = Link((answer[0], answer[1]), (answer[2], answer[3]), until)

    def _step(self, link: Link, their_size: int, their_lowest: int) -> "Pair":
        theirs, mine = link.view, self._held()
        if self.method == SUMS:
            return theirs
        if self.method == EQUAL_NEIGHBOUR:
            # The two halves of a pair are the paper's two passes, each times the size of the neighbourhood.
            return _minus(_share(theirs, their_size), _share(mine, len(self.children) + 1 + bool(self.parent)))
        # The higher end offers half of the difference, but only to its lowest neighbour.
        their_level, my_level = _level(theirs), _level(mine)
        rival = their_lowest if their_level > my_level else self._lowest_but(link)
        if NO_LEVEL in (their_level, my_level) or min(their_level, my_level) <= rival:
            return _share(_minus(theirs, mine), 2)
        return NOTHING
