"""The endless patrols of least mean cost that Alayev solves outright (his section 3.5)."""

from torpor.plan.patrol.scene import MAX_DWELL, Route, Scene, beats


def special_route(scene: Scene) -> Route | None:
    """The optimum for one site, two sites or no gap costs; None for any other scene."""
    if scene.size == 1:
        return [(0, 1)]
    if scene.horizon or scene.worst:
        return None
    if not scene.gap.any():
        return [(int(scene.fixed.argmax()), 1)]
    if scene.size == 2 and scene.gap.all():
        return _two_sites(scene)
    return None


def _two_sites(scene: Scene) -> Route | None:
    """Stay at a site while the other costs less a slot than the patrol's mean, until that mean settles."""
    turning = int(scene.turns.sum())
    route = [(0, 1), (1, 1)]
    while True:
        mean = scene.cost(route)
        dwells = [(mean - site.fixed_cost) / site.gap_cost - turning for site in reversed(scene.sites)]
        better = [(site, int(min(max(dwell, 1), MAX_DWELL))) for site, dwell in enumerate(dwells)]
        if not beats(scene.cost(better), mean):
            return route if max(dwells) <= MAX_DWELL else None
        route = better
