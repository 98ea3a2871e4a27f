"""`init` gives a large layout enough gateways."""

import math
from collections import Counter

import pytest

from torpor.site.load import load_site


@pytest.mark.parametrize(("count", "gateways"), [(120, 1), (121, 2), (1000, 9)])
def test_gateways_share_a_layout_evenly(torpor, tmp_path, count, gateways):
    (tmp_path / "grid.csv").write_text("".join(f"n{at},{at % 40 * 5},{at // 40 * 5}\n" for at in range(count)))
    assert torpor("init", tmp_path / "site", "--layout", tmp_path / "grid.csv").status == 0
    nodes = load_site(tmp_path / "site").nodes.values()
    spots = [node.position for node in nodes if node.gateway]
    nearest = Counter(min(spots, key=lambda spot: math.dist(spot, node.position)) for node in nodes)
    assert len(nearest) == gateways
    assert max(nearest.values()) < 1.25 * count / gateways
