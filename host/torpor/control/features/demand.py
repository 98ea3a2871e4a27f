"""Demand response: puts a price on the pages, from a regulation signal or a tariff."""

from typing import TYPE_CHECKING

from torpor.control.climate.regulation import RegulationPricer
from torpor.control.features import Feature
from torpor.site.sections.demand import Regulation

if TYPE_CHECKING:
    from torpor.control.controller import Controller


def create(controller: "Controller") -> Feature | None:
    section = controller.site.sections.get("demand")
    if section is None:
        return None
    if isinstance(section, Regulation):
        return RegulationPricer(controller, section)
    from torpor.control.climate.tariff import TariffPricer

    return TariffPricer(controller, section)
