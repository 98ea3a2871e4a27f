"""Rooms fitted to public logs.

The error is the root mean square on the last quarter of each log's days, which the fit did not see. The model is told
the outdoor temperature and the unit's run times of those days. The baseline is the better of two naive guesses: no
change, and the mean of the earlier days. A ratio over 1 means that the model is worse. The model's form was chosen with
these logs in view. They are ecobee exports by dekaufman and by Thomas Pingel, a heat-pump house by danielsievers, and
the office of L. M. Candanedo and V. Feldheim.
"""

from collections.abc import Iterator

from bench.figure import Figure, data_file
from torpor.files.climate_log import read_climate_log
from torpor.plan.tune import tune

LOGS = {
    "ecobee_cooling_2018-07.csv": "ecobee, cooling, a month",
    "ecobee_heating_2018-01.csv": "ecobee, heating, a month, no outdoor readings",
    "ecobee_resaved_2016-07.csv": "ecobee, cooling, two days",
    "heatpump_house_occupied.csv": "heat pump, four days",
    "datatraining.txt": "office, six days, temperature alone",
    "datatest.txt": "office, two days, temperature alone",
}


def figures(quick: bool) -> Iterator[Figure]:
    for name, what in list(LOGS.items())[: 1 if quick else None]:
        if path := data_file(f"climate/{name}"):
            for score in tune(read_climate_log(path).log).validation.scores:
                naive, guess = min((score.no_change, "no change"), (score.usual_temperature, "the mean"))
                title = f"{what}: error {score.hours_ahead} h ahead"
                yield Figure(title, round(score.model, 2), "°C", guess, round(naive, 2))
