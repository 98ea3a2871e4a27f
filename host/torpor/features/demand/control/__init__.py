"""Demand response: puts a price on the pages, from a regulation signal or a tariff."""

from collections.abc import Iterator

from torpor.control.feature import Feature
from torpor.control.interfaces import Tariff
from torpor.control.services import Services
from torpor.features.demand.control.regulation import RegulationPricer
from torpor.features.demand.sections.demand import Regulation


def create(services: Services) -> Iterator[Feature]:
    section = services.site.sections.get("demand")
    if isinstance(section, Regulation):
        yield RegulationPricer(services, section)
    elif section:
        from torpor.features.demand.control.tariff import TariffPricer

        pricer = TariffPricer(services, section)
        services.offer(Tariff, pricer)
        yield pricer
