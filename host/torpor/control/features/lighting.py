"""Live lighting, for a site with a [lighting] table."""

from typing import TYPE_CHECKING

from torpor.control.features import Feature

if TYPE_CHECKING:
    from torpor.control.controller import Controller


def create(controller: "Controller") -> Feature | None:
    if "lighting" not in controller.site.sections:
        return None
    from torpor.control.lighting.feature import LiveLighting

    return LiveLighting(controller)
