"""Price each class of loads so that a building can sell regulation reserve to the grid.

The building promises to draw anything from average - reserve to average + reserve kW on request. The
grid's requests to use less count as one more class of load. Rates are per minute. Give --average and
--reserve, or let --nominal with --request-max-price choose them.
"""

import argparse
import math
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from torpor.cli.arguments import number
from torpor.cli.plan.common import add_common, blaming_flags, present
from torpor.errors import InputError
from torpor.plan.deadline import countdown
from torpor.text import table_lines

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from torpor.plan.prices import LoadClass, Market, Period, PricePlan, Run

METHODS = {
    "static": "the paper's fixed prices, which are optimal for many small loads",
    "tuned": "fixed prices that allow for the loads a full building turns away",
    "exact": "the paper's dynamic program: a price for every state of a small building",
}
_PERIODS_SHOWN = 12

_amount, _positive = number(0, 1e9), number(1e-6, 1e9)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_common(parser, "a table of name,kw,max_arrivals,max_price,departure_rate", METHODS, seconds=30)
    for flag, kind, default, metavar, what in (
        ("--average", _positive, None, "KW", "mean consumption bought, R"),
        ("--reserve", _amount, None, "KW", "reserve sold, Rh"),
        ("--request-kw", _positive, 1.0, "KW", "size of one request"),
        ("--request-arrivals", _amount, 1000.0, "RATE", "requests a minute at price 0"),
        ("--request-departure-rate", _positive, 2.0, "RATE", "1 over the minutes that a request lasts"),
        ("--request-max-price", _positive, None, "Y", "y_max (default: so that requests average the reserve)"),
        ("--idle-penalty", _amount, 1000.0, "K", "cost of an unused kW a minute"),
        ("--nominal", _amount, None, "KW", "R0, the consumption with no reserve; chooses average and reserve"),
        ("--kappa1", _amount, 1.0, "K1", "with --nominal: a kW of average + reserve above it costs K1/2"),
        ("--kappa2", _amount, 1.0, "K2", "with --nominal: a kW of reserve costs K2/2"),
        ("--simulate", number(1, 10_080), None, "MINUTES", "run the paper's random simulation"),
        ("--signal-step", _positive, None, "S", "seconds between the samples of a signal with no times"),
    ):
        note = "" if default is None else " (default %(default)g)"
        parser.add_argument(flag, type=kind, default=default, metavar=metavar, help=what + note)
    periods = parser.add_mutually_exclusive_group()
    periods.add_argument(
        "--requests",
        type=lambda text: text if text == "random" else [_amount(part) for part in text.split(",")],
        metavar="KW,KW",
        help="price a five-minute period for each requested kW, from 0 to twice the reserve; or 'random'",
    )
    periods.add_argument("--signal", type=Path, metavar="FILE", help="the same from a regulation signal")


def run(args: argparse.Namespace) -> None:
    from torpor.files.prices import read_classes
    from torpor.plan.prices import Period, period_for, plan_prices, simulate

    _check_flags(args)
    classes = read_classes(args.input)
    notes: list[str] = []
    with blaming_flags(args):
        market = _market(args, classes)
        plan = plan_prices(market, args.method, countdown(args.seconds))
        periods = [period_for(market, kw) for kw in _requested_kw(args, market, notes)]
        steady = [Period(plan.requested_kw, plan.rates)]
        trial = simulate(market, periods or steady, args.simulate, args.seed) if args.simulate else None

    def draw(figure: "Figure") -> None:
        from torpor.plots.prices import draw_prices

        draw_prices(figure, market, plan, trial)

    result = {"method": args.method, **_summary(market, plan), "notes": notes}
    if periods:
        result["periods"] = [_period(market, period) for period in periods]
    if trial:
        result["simulation"] = _simulation(trial)
    present(args, result, _describe(result), draw)


def _check_flags(args: argparse.Namespace) -> None:
    for name in ("average", "reserve"):
        if args.nominal is None and getattr(args, name) is None:
            raise InputError(f"--{name}", "is needed, unless --nominal is to choose it")
        if args.nominal is not None and getattr(args, name) is not None:
            raise InputError(f"--{name}", "is chosen by --nominal; give one or the other")
    if args.method != "static" and (args.requests or args.signal):
        raise InputError("--method", "only static prices follow --requests or --signal")
    if args.method == "exact" and args.simulate:
        raise InputError("--simulate", "takes fixed prices; the means that exact gives need no simulation")


def _market(args: argparse.Namespace, classes: "tuple[LoadClass, ...]") -> "Market":
    from torpor.plan.prices import Market, Requests, best_offer

    requests = Requests(args.request_kw, args.request_arrivals, args.request_departure_rate, args.request_max_price)
    average, reserve = args.average, args.reserve
    if args.nominal is not None:
        average, reserve = best_offer(classes, requests, args.nominal, args.kappa1, args.kappa2)
    return Market(classes, requests, average, reserve, args.idle_penalty)


def _requested_kw(args: argparse.Namespace, market: "Market", notes: list[str]) -> list[float]:
    from torpor.files.regulation import read_signal
    from torpor.plan.prices import MAX_PERIODS, PERIOD_MINUTES, paper_requests

    if args.requests == "random":
        return paper_requests(market.reserve, math.ceil((args.simulate or 60) / PERIOD_MINUTES), args.seed)
    too_long = f"has more than the limit of {MAX_PERIODS:,} five-minute periods"
    if not args.signal:
        if len(args.requests or []) > MAX_PERIODS:
            raise InputError("--requests", too_long)
        return list(args.requests or [])
    signal = read_signal(args.signal, args.signal_step)
    if (len(signal.values) - 1) * signal.step_s > MAX_PERIODS * PERIOD_MINUTES * 60:
        raise InputError(args.signal, too_long)
    notes.extend(signal.notes)
    return [market.reserve * (1 + share) for share in signal.means(PERIOD_MINUTES * 60)]


def _summary(market: "Market", plan: "PricePlan") -> dict[str, Any]:
    score = plan.score
    active = score.active if score else [None] * len(plan.classes)
    summary = {
        "average": market.average,
        "reserve": market.reserve,
        "classes": [
            {"name": load.name, "price": price, "arrival_rate": rate, "mean_active": count}
            for load, price, rate, count in zip(market.classes, plan.prices, plan.rates, active, strict=False)
        ],
        "request_max_price": plan.classes[-1].max_price,
        "request_price": plan.prices[-1],
        "request_arrival_rate": plan.rates[-1],
        "request_mean_active": active[-1],
        "welfare": score.welfare if score else None,
        "idle_kw": score.idle_kw if score else None,
        "upper_bound": plan.upper_bound,
        "optimal": plan.optimal,
        "reachable_reserve": plan.reachable_reserve,
        "ramp_ok": plan.reachable_reserve >= market.reserve,
    }
    if plan.policy:
        pairs = zip(plan.policy.states.tolist(), plan.policy.prices.tolist(), strict=True)
        summary["policy"] = [{"active": state, "prices": prices} for state, prices in pairs]
    return summary


def _period(market: "Market", period: "Period") -> dict[str, Any]:
    rates = period.rates
    return {
        "requested_kw": period.requested_kw,
        "prices": [load.price_at(rate) for load, rate in zip(market.classes, rates, strict=False)],
        "arrival_rates": rates[:-1],
        "request_arrival_rate": rates[-1],
    }


def _simulation(trial: "Run") -> dict[str, Any]:
    return {
        "minutes": float(trial.minutes[-1]),
        "mean_active": trial.mean_active[:-1],
        "request_mean_active": trial.mean_active[-1],
        "mean_load_kw": float(trial.load_kw.mean()),
        "settled_error_kw": trial.settled_error_kw,
    }


def _describe(result: dict[str, Any]) -> Iterator[str]:
    yield (
        f"Average {result['average']:.6g} kW, reserve {result['reserve']:.6g} kW; "
        f"requests stop at a price of {result['request_max_price']:.5g}."
    )
    keys = ("price", "arrival_rate", "mean_active")
    rows = [(load["name"], *(_shown(load[key]) for key in keys)) for load in result["classes"]]
    rows.append(("(requests)", *(_shown(result[f"request_{key}"]) for key in keys)))
    yield from ("", *table_lines(["class", "price", "arrivals a minute", "mean active"], rows), "")
    if result["welfare"] is None:
        yield f"Welfare is at most {result['upper_bound']:.6g} a minute. Round the kW to have it worked out."
    else:
        verdict = "optimal" if result["optimal"] else f"upper bound {result['upper_bound']:.6g}"
        yield f"Welfare {result['welfare']:.6g} a minute ({verdict}), with {result['idle_kw']:.3g} kW unused."
    if "policy" in result:
        yield f"These are means; --json lists the prices of all {len(result['policy']):,} states."
    if not result["ramp_ok"]:
        yield f"Too slow: in five minutes these loads can follow only {result['reachable_reserve']:.4g} kW."
    if "periods" in result:
        yield from _describe_periods(result["periods"], [load["name"] for load in result["classes"]])
    if trial := result.get("simulation"):
        counts = ", ".join(f"{count:.4g}" for count in trial["mean_active"])
        yield (
            f"Simulated {trial['minutes']:g} minutes: on average {counts} loads and "
            f"{trial['request_mean_active']:.4g} requests; {trial['settled_error_kw']:.3g} kW off target."
        )
    yield from (f"Note: {note}." for note in result["notes"])


def _describe_periods(periods: list[dict[str, Any]], names: list[str]) -> Iterator[str]:
    rows = [
        (index, *map(_shown, (period["requested_kw"], *period["arrival_rates"], period["request_arrival_rate"])))
        for index, period in enumerate(periods[:_PERIODS_SHOWN], 1)
    ]
    yield from ("", "Arrivals a minute in each five-minute period:")
    yield from table_lines(["period", "requested kW", *names, "(requests)"], rows)
    if len(periods) > len(rows):
        yield f"and {len(periods) - len(rows):,} more; --json lists them all, with their prices."


def _shown(value: float | None) -> str:
    return "-" if value is None else f"{value:.5g}"
