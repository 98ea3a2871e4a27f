from random import Random

import pytest

from torpor.files.patrol import read_patrol
from torpor.plan.patrol import Camera, PatrolProblem, Site


@pytest.fixture
def case(cases):
    def load(name, sweep=45, cameras=1, **options):
        table = read_patrol(cases / f"patrol-{name}.csv", cameras)
        return PatrolProblem(table.sites, table.cameras(cameras, sweep), **options)

    return load


@pytest.fixture
def random_problem():
    """Turns are neither symmetric nor shortest ways, and some costs are zero."""

    def make(seed, size, cameras=1, **options):
        random = Random(seed)
        sites = [Site(f"s{i}", random.choice([0, 1, 4, 30]), random.choice([0, 1, 2.5, 9])) for i in range(size)]

        def turns():
            return [[random.choice([0, 0, 1, 3]) * (i != j) for j in range(size)] for i in range(size)]

        return PatrolProblem(sites, [Camera(turns()) for _ in range(cameras)], **options)

    return make
