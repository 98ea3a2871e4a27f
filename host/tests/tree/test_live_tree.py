import pytest

from torpor.control.forecast import forecast_days, shortfall
from torpor.control.status import describe
from torpor.emulate.summary import summarise
from torpor.plan.live.energy import days_at

HOUR = 3600
PERIOD = 570
SLOWEST = "[defaults]\nbattery_days = 3000"
# Two routers that both reach three far nodes, and one more behind those.
DIAMOND = {"m": (7, 2, 'power = "mains"'), "b": (7, -2), "x": (14, 1), "y": (14, 0), "z": (14, -1), "far": (22, 0)}


def parents(run):
    return {row["name"]: row["parent"] for row in summarise(run)["nodes"]}


def dropped(run, *but):
    return sum(row["readings_dropped"] for row in summarise(run)["nodes"] if row["name"] not in but)


def test_orphans_are_back_in_three_periods_and_return_when_their_router_does(emulate, site_of):
    run = emulate(site_of(DIAMOND, SLOWEST))
    run.run(2 * HOUR)
    best = parents(run)
    assert [best[name] for name in "xyz"] == ["m"] * 3
    run.world.unit("m").power_off()
    killed_at = run.now
    run.run(3 * PERIOD)
    assert all(run.controller.by_name[name].heard_at > killed_at for name in ("x", "y", "z", "far"))
    run.run(2 * HOUR)
    run.world.unit("m").power_on()
    run.run(2 * HOUR)
    assert [parents(run)[name] for name in "xyz"] == ["m"] * 3 and dropped(run, "m") == 0


def test_a_faded_link_is_given_up_and_taken_again_later(emulate, site_of):
    run = emulate(site_of(DIAMOND, SLOWEST))
    run.run(2 * HOUR)
    run.world.air.fades[frozenset("mx")] = 60
    run.run(3 * HOUR)
    x = run.controller.by_name["x"]
    assert x.online and parents(run)["x"] != "m" and run.controller.planner.plan.routes[x.address].parent == x.parent
    run.world.air.fades.clear()
    run.run(10 * HOUR)
    assert parents(run)["x"] == "m" and dropped(run) == 0


def test_a_node_of_an_unsurveyed_star_gets_round_a_faded_link(emulate, site_of):
    run = emulate(site_of({"a": (2, 0), "b": (0, 3), "c": (6, 0)}))
    run.run(HOUR)
    assert not any(route.beacon for route in run.controller.planner.plan.routes.values())
    run.world.air.fades[frozenset(("gw", "c"))] = 60
    run.run(HOUR)
    assert run.controller.by_name["c"].online and parents(run)["c"] in ("a", "b") and dropped(run) == 0


def test_a_settled_site_is_not_replanned_and_a_restarted_host_knows_its_links(emulate, site_of):
    run = emulate(site_of(DIAMOND, SLOWEST))
    run.run(4 * HOUR)
    planner, before = run.controller.planner, parents(run)
    searches = planner._routing.searches
    run.run(4 * HOUR)
    assert planner._routing.searches - searches <= 3
    run.stop_host()
    run.start_host()
    assert run.controller.planner._routing.learning.table.links.keys() == planner._routing.learning.table.links.keys()
    run.run(HOUR)
    assert parents(run) == before


def test_a_host_that_stopped_before_its_first_survey_makes_up_for_it(emulate, site_of):
    run = emulate(site_of(DIAMOND, SLOWEST))
    run.run(25)
    run.stop_host()
    run.start_host()
    assert not run.controller.planner.forming
    run.run(2 * HOUR)
    assert len(run.controller.planner._routing.learning.table.links) > 2 * len(DIAMOND)


@pytest.mark.parametrize("kind", ["lifetime", "least-power", "fewest-hops"])
def test_each_kind_of_tree_runs_with_its_own_power(emulate, site_of, kind):
    run = emulate(
        site_of({"near": (-1, 0), "a": (3.5, 0), "b": (7, 0), "c": (14, 0), "d": (14.5, 0)}, f'[site]\ntree = "{kind}"')
    )
    run.run(2 * HOUR)
    powers = {row["power_dbm"] for row in describe(run.controller, run.now)["nodes"]}
    assert powers <= set(run.site.node("a").board.radio.power_steps_dbm)
    assert (powers == {20}) == (kind == "fewest-hops")
    assert parents(run)["b"] == ("a" if kind == "least-power" else "gw") and dropped(run) == 0


@pytest.mark.parametrize("loss", [0.0, 0.3])
def test_the_forecast_agrees_with_the_ledger(emulate, site_of, loss):
    run = emulate(site_of({"b": (8, 0), "c": (16, 0), "d": (13, 6), "e": (24, 0)}, SLOWEST), loss=loss)
    run.run(12 * HOUR)  # for which a forecast remembers what joining has cost
    for _ in range(3):  # a forecast is for one tree, so a span in which a node moved does not count
        tree, before = parents(run), {row["name"]: row["charge_mC"] for row in summarise(run)["nodes"]}
        run.run(6 * HOUR)
        if parents(run) == tree:
            break
    for row in summarise(run)["nodes"][1:]:
        days = days_at(0.85 * 2500, (row["charge_mC"] - before[row["name"]]) / (6 * HOUR))
        assert forecast_days(run.controller, run.controller.by_name[row["name"]]) == pytest.approx(days, rel=0.15)


def test_the_forecast_of_the_first_day_expects_the_daily_survey(emulate, site_of):
    top = '[defaults]\nboard = "xiao_c3"\ntemperature_tolerance = 50\nsample_period = "10m"'
    run = emulate(site_of({"m": (7, 0, 'power = "mains"'), "a": (13, 0), "b": (13, 1)}, top))
    run.run(12 * HOUR)
    expected, before = forecast_days(run.controller, run.controller.by_name["a"]), summarise(run)["nodes"][2]
    run.run(24 * HOUR)
    day_mc = summarise(run)["nodes"][2]["charge_mC"] - before["charge_mC"]
    assert expected == pytest.approx(days_at(0.85 * 2500, day_mc / (24 * HOUR)), rel=0.025)


def test_savings_on_a_costlier_plan_do_not_make_a_battery_last_for_ever(emulate, site_of, monkeypatch):
    run = emulate(site_of({"a": (5, 0)}, SLOWEST))
    run.run(600)
    node = run.controller.by_name["a"]
    planned = forecast_days(run.controller, node)
    monkeypatch.setattr(type(node.metering), "excess_ma", -1.0)
    assert planned < forecast_days(run.controller, node) < 1.5 * planned


def test_the_advice_comes_true(emulate, site_of):
    far = {f"f{k}": (16, k / 2) for k in range(8)}
    run = emulate(site_of({"b": (8, 0)} | far, SLOWEST))
    run.run(HOUR)
    status = describe(run.controller, run.now)
    advice = status["mains_advice"]
    assert advice["node"] == "b" and status["advice"][0].startswith("Put b on mains")
    mended = emulate(site_of({"b": (8, 0, 'power = "mains"')} | far, SLOWEST))
    mended.run(HOUR)
    status = describe(mended.controller, mended.now)
    first = min(row["battery_days"] for row in status["nodes"] if row["battery_days"])
    assert first == pytest.approx(advice["days_after"], rel=0.1) and first > 1.5 * advice["days_now"]
    assert status["mains_advice"] is None and status["advice"] == []


def test_a_dear_start_is_not_blamed_on_a_battery_that_its_plan_suits(emulate, site_of):
    run = emulate(site_of({"b": (8, 0, "battery_mah = 6000"), "c": (16, 0)}))
    run.run(900)
    problem = shortfall(run.controller, run.controller.by_name["b"], 170, 1)
    assert "joining and searching included" in problem.what and "mAh" not in problem.entry()["fix"]


def test_a_site_of_lossy_links_forms_on_its_better_ones(emulate, tmp_path):
    names = ["gw", *"abcdefgh"]
    deliveries = {1: 0.65, 2: 0.2, 3: 0.1}
    rows = [
        f"{one},{other},{deliveries[abs(i // 2 - k // 2) or 1]}"
        for i, one in enumerate(names, 1)
        for k, other in enumerate(names, 1)
        if i != k and abs(i // 2 - k // 2) <= 3
    ]
    (tmp_path / "links.csv").write_text("\n".join(["from,to,delivery", *rows]))
    nodes = "".join(f'[nodes.{name}]\ndevices.climate = {{ driver = "sht4x" }}\n' for name in names[1:])
    run = emulate(f"[emulation]\nlinks = '{tmp_path / 'links.csv'}'\n[nodes.gw]\ngateway = true\n{nodes}")
    run.run(4 * HOUR)
    ring = {name: index // 2 for index, name in enumerate(names, 1)}
    assert all(row["online"] for row in summarise(run)["nodes"]) and dropped(run) == 0
    assert all(abs(ring[name] - ring[parent]) <= 1 for name, parent in parents(run).items() if parent)


def test_a_node_that_hears_nobody_searches_within_its_budget(emulate, site_of):
    run = emulate(site_of({"alone": (500, 0)}))
    ledger = run.world.unit("alone").ledger
    run.run(HOUR)
    assert ledger.radio_ms < 1.05 * PERIOD * 1000
    run.run(HOUR)
    before = ledger.radio_ms
    run.run(6 * HOUR)
    assert ledger.radio_ms - before < 0.005 * 6 * HOUR * 1000
