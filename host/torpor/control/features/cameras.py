"""Camera patrols, for a site that has cameras."""

from typing import TYPE_CHECKING

from torpor.control.features import Feature
from torpor.devices.camera import cameras_of

if TYPE_CHECKING:
    from torpor.control.controller import Controller


def create(controller: "Controller") -> Feature | None:
    if not any(cameras_of(controller.site.nodes.values())):
        return None
    from torpor.control.cameras.feature import Cameras

    return Cameras(controller)
