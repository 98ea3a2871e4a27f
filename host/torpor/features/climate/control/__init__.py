"""The thermostats' side of the controller."""

from collections.abc import Iterator

from torpor.control.feature import Feature
from torpor.control.interfaces import FlexibleLoad, PriceFollower
from torpor.control.services import Services
from torpor.features.climate.control.bidder import Bidder
from torpor.features.climate.control.day_plans import DayPlans
from torpor.features.climate.control.thermostats import Thermostats
from torpor.features.climate.control.topics import ThermostatTopics


def create(services: Services) -> Iterator[Feature]:
    thermostats = Thermostats(services)
    for watched in thermostats.watch.all:
        services.offer(FlexibleLoad, Bidder(services, watched))
    topics = ThermostatTopics(services, thermostats)
    if topics.is_needed:
        services.offer(PriceFollower, topics)
        yield topics
    yield thermostats
    if thermostats.watch.all:
        yield DayPlans(services, thermostats)
