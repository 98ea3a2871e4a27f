"""A fitted room beside its log, and starts against discomfort over eta."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from torpor.plan.tune import Tuning
from torpor.plan.tune.log import DAY, STEP

_DAYS_SHOWN = 3


def draw_tuning(figure: Figure, tuning: Tuning) -> None:
    fit, tradeoff = figure.subplots(2, 1)
    _draw_fit(fit, tuning)
    _draw_tradeoff(tradeoff, tuning)


def _draw_fit(axes: Axes, tuning: Tuning) -> None:
    samples, validation = tuning.samples, tuning.validation
    shown = slice(validation.first_sample, validation.first_sample + _DAYS_SHOWN * DAY // STEP)
    days, score = samples.minutes[shown] / DAY, validation.scores[0]
    axes.axhspan(tuning.band.low, tuning.band.high, color="0.92", label="comfort band")
    axes.plot(days, samples.indoor[shown], color="0.2", linewidth=1, label="logged")
    axes.plot(days, validation.hour_ahead[shown], color="C1", linewidth=1, label="forecast 1 h ahead")
    axes.set(xlabel="day of the log", ylabel="°C")
    axes.set_title(
        f"Held-back days: error {score.model:.2f} °C; naive {score.no_change:.2f} (no change)"
        f" and {score.usual_temperature:.2f} (usual temperature)"
    )
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)


def _draw_tradeoff(axes: Axes, tuning: Tuning) -> None:
    for rule, usages in (("the paper's rule", tuning.by_eta), ("learning, by eta", tuning.learning)):
        points = {eta: (usage.discomfort, usage.starts) for eta, usage in usages.items()}
        axes.plot(*zip(*points.values(), strict=True), "o-", label=rule)
    for index, (eta, point) in enumerate(points.items()):
        axes.annotate(f"{eta:g}", point, xytext=(2, -14 if index % 2 else 7), textcoords="offset points")
    if tuning.logged:
        axes.plot(tuning.logged.discomfort, tuning.logged.starts, "s", color="0.2", label="as logged")
    axes.margins(y=0.2)
    axes.set(xlabel="discomfort, °C·min a day", ylabel="starts a day", ylim=(0, None))
    axes.set_title(f"Modelled {tuning.band.mode}ing")
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
