"""Demand curves with their prices, and the simulated building beside its target."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from torpor.plan.prices import Market, PricePlan, Run
from torpor.text import printable

_MOST_NAMED = 9


def draw_prices(figure: Figure, market: Market, plan: PricePlan, run: Run | None) -> None:
    figure.suptitle(f"Average {market.average:.5g} kW, reserve {market.reserve:.5g} kW")
    if run is None:
        _draw_demand(figure.subplots(), plan)
        return
    demand, power = figure.subplots(1, 2, width_ratios=(1, 2))
    _draw_demand(demand, plan)
    _draw_run(power, market, run)


def _draw_demand(axes: Axes, plan: PricePlan) -> None:
    lines = []
    names: list[str] = []
    for load, price, rate in zip(plan.classes, plan.prices, plan.rates, strict=True):
        is_requests = load is plan.classes[-1]
        (line,) = axes.plot([0, load.max_arrivals], [load.max_price, 0], "k--" if is_requests else "-")
        axes.plot(rate, price, "o", color=line.get_color(), clip_on=False)
        if is_requests or len(names) < _MOST_NAMED:
            lines.append(line)
            names.append(f"{printable(load.name)[:24]} at {price:.4g}")
    axes.legend(lines, names, loc="upper right")
    axes.set(xlabel="arrivals a minute", ylabel="price", xlim=(0, None), ylim=(0, None))
    axes.set_title("Demand and mean prices" if plan.policy else "Demand and prices")


def _draw_run(axes: Axes, market: Market, run: Run) -> None:
    low, high = market.average - market.reserve, market.capacity
    axes.axhspan(low, high, color="0.93", label="range sold")
    axes.plot(run.minutes, run.load_kw, linewidth=1, label="loads")
    axes.step(run.minutes, run.target_kw, "k", linewidth=1, label="target")
    axes.plot(run.minutes, run.active[:, -1] * market.requests.kw, linewidth=1, label="requests")
    axes.legend(loc="center right")
    axes.set(title="Simulated", xlabel="minutes", ylabel="kW", xlim=(0, run.minutes[-1]), ylim=(0, None))
