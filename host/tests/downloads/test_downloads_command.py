import pytest

from torpor.cli.plan import downloads as command
from torpor.plan.downloads import METHODS

WINDOWS = "job,profit,access_point,release,deadline,duration\n"
ROUTES = "job,profit,size,time,x,y\n"


@pytest.fixture
def plan(torpor, tmp_path):
    """Runs the command on a table's text; each keyword is a flag with the text of its file."""

    def run(text, *flags, **files):
        for name, content in {"input": text, **files}.items():
            (tmp_path / f"{name}.csv").write_text(content, encoding="utf-8")
        named = [word for name in files for word in ("--" + name.replace("_", "-"), tmp_path / f"{name}.csv")]
        return torpor("plan", "downloads", tmp_path / "input.csv", *flags, *named)

    return run


def test_the_command_offers_every_method():
    assert tuple(command.METHODS) == METHODS


def test_the_example_windows_reach_the_programs_optimum(torpor, cases):
    words = ("plan", "downloads", cases / "downloads-20.csv", "--conflicts", cases / "downloads-conflicts.csv")
    best, program = torpor(*words, "--json").json, torpor(*words, "--json", "--method", "ip").json
    assert best["optimal"] and best["profit"] == best["upper_bound"] == program["profit"]
    assert len(best["assignments"]) + len(best["unserved"]) == 20


def test_the_example_routes_are_all_served_with_two_rates(torpor, cases):
    routes, points = cases / "downloads-routes.csv", cases / "downloads-points.csv"
    assert (
        "24 of 24 jobs (optimal)"
        in torpor("plan", "downloads", routes, "--access-points", points, "--rates", "1,2").out
    )


@pytest.mark.parametrize("header", ["access_point,other_access_point", "ap1,ap2", "Access Point A,Access Point B"])
def test_a_conflict_without_levels_covers_them_all(plan, header):
    result = plan(WINDOWS + "x,2,a,0,2,2\ny,3,b,0,2,2\n", "--json", conflicts=header + "\na,b\n").json
    assert (result["profit"], result["unserved"]) == (3, ["x"])


def test_a_client_out_of_reach_is_named_and_the_plot_is_empty(plan, tmp_path):
    routes = ROUTES + "far,1,1,9,500,0\nfar,1,1,0,900,0\n"
    result = plan(routes, "--json", "--plot", tmp_path / "out.png", access_points="a,0,0\n").json
    assert result["unserved"] == ["far"] and (tmp_path / "out.png").exists()


def test_odd_names_are_drawn_as_text(plan, tmp_path):
    assert "$会议室$" in plan(WINDOWS + "<script>,1,$会议室$,0,2,2\n", "--plot", tmp_path / "out.svg").out
    assert "&lt;script&gt;" in (tmp_path / "out.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("text", "flags", "files", "told"),
    [
        (WINDOWS + "x,1,a,5,2,1\n", [], {}, "line 2: deadline 2 is before release 5"),
        (WINDOWS + "x,1,a,0,2,0.5\n", [], {}, "line 2"),
        (WINDOWS + "x,1,a,0,2,1\n", ["--rates", "1"], {}, "--rates: applies only to routes"),
        (WINDOWS + "x,1,north,0,2,1\n", [], {"conflicts": "ap1,ap2\nnorth,nort\n"}, "did you mean 'north'"),
        (WINDOWS + "x,1,a,0,2,1\n", [], {"conflicts": "ap1,ap2,power\na,a,1\n"}, "has no such column"),
        (ROUTES + "x,1,1,0,0,0\n", [], {"access_points": "a,0,0\n"}, "two waypoints"),
        (ROUTES + "x,1,1,0,0,0\nx,1,1,0,5,0\n", [], {"access_points": "a,0,0\n"}, "line 3: job 'x' is in two"),
        (ROUTES + "x,1,1,0,0,0\nx,2,1,4,5,0\n", [], {"access_points": "a,0,0\n"}, "another profit or size"),
    ],
)
def test_bad_input_is_refused_with_its_place(plan, text, flags, files, told):
    assert told in plan(text, *flags, **files).refusal


def test_routes_with_no_access_points_name_the_flag(plan):
    assert "need --access-points" in plan(ROUTES + "bus,1,5,0,0,0\n").refusal


def test_access_points_that_look_alike_are_pointed_out(plan):
    assert "'ap1' and 'AP1'" in plan(WINDOWS + "a,1,ap1,0,4,4\nb,1,AP1,0,4,4\n").err
