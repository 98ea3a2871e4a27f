import pytest

from torpor.cli.plan.thermostat import METHODS as DESCRIBED
from torpor.plan.thermostat import METHODS


@pytest.fixture
def thermostat(torpor, tmp_path):
    def run(text, *flags):
        path = tmp_path / "sources.csv"
        path.write_text(text)
        return torpor("plan", "thermostat", path, *flags)

    return run


def test_help_describes_every_method():
    assert tuple(DESCRIBED) == METHODS


def test_the_example_gives_its_reference_costs(torpor, cases):
    room = ["--outdoor", 32, "--decay", 0.02, "--min", 21, "--max", 24, "--eta", 0.7, "--horizon", 280]
    result = torpor("plan", "thermostat", cases / "thermostat-40.csv", *room, "--method", "online", "--json").json
    assert (len(result["on_times"]), result["cost"]) == (25, pytest.approx(35))
    assert result["offline_cost"] == pytest.approx(20.554, abs=5e-4)
    assert result["lower_bound"] == pytest.approx(result["offline_cost"], rel=1e-5)
    assert result["ratio"] == pytest.approx(35 / 20.554, rel=1e-4)


def test_sources_past_the_horizon_are_counted_and_left_out(thermostat):
    out = thermostat("time,rise\n1,5\n50,9\n", "--horizon", 10).out
    assert "Cost 0.7 " in out
    assert "play no part: 1." in out


def test_a_ratio_to_a_free_optimum_is_null(thermostat):
    result = thermostat("time,rise\n1,5\n", "--eta", 1, "--method", "hysteresis", "--json").json
    assert (result["offline_cost"], result["ratio"]) == (0, None)


def test_the_plot_shows_the_method_beside_the_optimum(thermostat, tmp_path):
    plot = tmp_path / "room.svg"
    assert thermostat("time,rise\n", "--horizon", 50, "--method", "online", "--plot", plot).status == 0
    assert "online: cost" in plot.read_text()
    assert "offline: cost" in plot.read_text()


@pytest.mark.parametrize(
    ("text", "flags", "words"),
    [
        ("", (), "sources.csv"),
        ("time,rise\n", (), "sources.csv"),
        ("time,rise\n1,1\n2,-1\n", (), "line 3"),
        ("time,rise\ninf,1\n", (), "line 2"),
        ("time,rise\n1,1\n", ("--min", 25), "--min: 25 must lie below max"),
        ("time,rise\n1,1\n", ("--eta", 2), "--eta"),
        ("time,rise\n1,1\n", ("--horizon", 1e8), "--horizon"),
    ],
)
def test_bad_input_is_refused_in_one_line(thermostat, text, flags, words):
    assert words in thermostat(text, *flags).refusal
