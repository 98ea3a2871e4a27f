"""The optimal price in every state of a small building: the Bellman equation 4.4, by policy iteration."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from torpor.errors import InputError
from torpor.plan.deadline import SecondsLeft
from torpor.plan.prices.model import SLACK, LoadClass, Market, Score

MAX_STATES = 10_000
MAX_KINDS = 6  # classes and requests; with more, the linear systems fill in
_MAX_ROUNDS = 100
_TOLERANCE = 1e-8

Floats = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Policy:
    states: NDArray[np.int64]  # a row per state: how many of each class are active
    prices: Floats  # likewise; a class that does not fit is at its top price
    mean_prices: list[float]  # as paid by the loads that arrive
    score: Score
    upper_bound: float
    optimal: bool


def solve(market: Market, requests: LoadClass, start: list[float], seconds_left: SecondsLeft) -> Policy:
    """Improves on the static rates `start`."""
    chain = _Chain(market, [*market.classes, requests])
    rates = np.where(chain.fits, start, 0.0)
    for rounds_left in reversed(range(_MAX_ROUNDS)):
        try:
            welfare, values, shares = chain.evaluate(rates)
        except RuntimeError:  # the system is singular to within rounding
            raise InputError("method", "the rates are too far apart for exact; use static") from None
        better = chain.best_rates(values)
        # Whatever the values, no policy gains more than the best state does under them.
        bound = float(chain.gain_rates(better, values).max())
        optimal = bound - welfare <= _TOLERANCE * max(abs(welfare), chain.scale)
        if optimal or not rounds_left or seconds_left() <= 0:
            break
        rates = better
    prices, arrivals = chain.prices(rates), shares @ rates
    paid = np.divide(shares @ (rates * prices), arrivals, out=chain.top_price.copy(), where=arrivals > 0)
    score = Score(welfare, tuple((shares @ chain.states).tolist()), float(shares @ chain.idle))
    return Policy(chain.states, prices, paid.tolist(), score, max(bound, welfare), optimal)


class _Chain:
    def __init__(self, market: Market, classes: list[LoadClass]) -> None:
        states = _states(market, classes)
        number = {state: index for index, state in enumerate(states)}
        self.states = np.array(states)
        own = np.arange(len(states))[:, None]
        self._up, self._down = (
            np.array(
                [
                    [number.get((*state[:i], count + step, *state[i + 1 :]), index) for i, count in enumerate(state)]
                    for index, state in enumerate(states)
                ]
            )
            for step in (1, -1)
        )
        self.fits = self._up != own
        self.top_price = np.array([load.max_price for load in classes], dtype=float)
        self._top_rate = np.array([load.max_arrivals for load in classes], dtype=float)
        self._departures = self.states * [load.departure_rate for load in classes]
        self.idle = (market.capacity - self.states @ [load.kw for load in classes]).clip(0)
        self._penalties = market.idle_penalty * self.idle
        # The most that arrivals can be worth: no more are admitted than can depart.
        self.scale = float(self.top_price @ np.minimum(self._top_rate, self._departures.max(axis=0)))

    def prices(self, rates: Floats) -> Floats:
        return self.top_price * (1 - np.divide(rates, self._top_rate, out=np.zeros_like(rates), where=rates > 0))

    def best_rates(self, values: Floats) -> Floats:
        """The best price for a load is the value that its arrival takes from the future."""
        cost = values[:, None] - values[self._up]
        priced_out = np.divide(cost, self.top_price, out=(cost > 0).astype(float), where=self.top_price > 0)
        return self.fits * self._top_rate * (1 - priced_out.clip(0, 1))

    def gain_rates(self, rates: Floats, values: Floats) -> Floats:
        here = values[:, None]
        moves = rates * (values[self._up] - here) + self._departures * (values[self._down] - here)
        return self._rewards(rates) + moves.sum(axis=1)

    def evaluate(self, rates: Floats) -> tuple[float, Floats, Floats]:
        """Welfare per minute, each state's value relative to the empty one, and its share of the time."""
        from scipy.sparse import coo_array, diags_array, hstack
        from scipy.sparse.linalg import splu

        size = len(self.states)
        flows, targets = np.hstack([rates, self._departures]), np.hstack([self._up, self._down])
        sources = np.repeat(np.arange(size), flows.shape[1])
        moves = coo_array((flows.ravel(), (sources, targets.ravel())), shape=(size, size))
        outflow = (diags_array(flows.sum(axis=1)) - moves).tocsc()
        # The empty state's value is 0, which frees its column for the welfare.
        system = splu(hstack([coo_array(np.ones((size, 1))), outflow[:, 1:]], format="csc"), "MMD_AT_PLUS_A")
        values = system.solve(self._rewards(rates))
        welfare, values[0] = float(values[0]), 0.0
        return welfare, values, system.solve(np.eye(1, size)[0], trans="T").clip(0)

    def _rewards(self, rates: Floats) -> Floats:
        return (rates * (self.prices(rates) + self.top_price) / 2).sum(axis=1) - self._penalties


def _states(market: Market, classes: list[LoadClass]) -> list[tuple[int, ...]]:
    too_large = InputError(
        "method", f"exact takes up to {MAX_KINDS - 1} classes and {MAX_STATES:,} states; use static or tuned"
    )
    if len(classes) > MAX_KINDS:
        raise too_large
    partial: list[tuple[tuple[int, ...], float]] = [((), market.capacity * SLACK)]
    for load in classes:
        limit = market.most_requests if load is classes[-1] else MAX_STATES
        choices = [min(int(room / load.kw), limit) + 1 for _, room in partial]
        if sum(choices) > MAX_STATES:
            raise too_large
        partial = [
            ((*state, count), room - count * load.kw)
            for (state, room), counts in zip(partial, choices, strict=True)
            for count in range(counts)
        ]
    return [state for state, _ in partial]
