import pytest

from torpor.cli.plan.patrol import METHODS as DESCRIBED
from torpor.plan.patrol import METHODS

HEADER = "name,fixed_cost,gap_cost,pan,tilt"


@pytest.fixture
def patrol(torpor, tmp_path):
    def run(text, *flags):
        path = tmp_path / "sites.csv"
        path.write_text(text, encoding="utf-8")
        return torpor("plan", "patrol", path, *flags)

    return run


def test_help_describes_every_method():
    assert tuple(DESCRIBED) == METHODS


def test_json_holds_the_plan_and_its_proof(torpor, cases):
    result = torpor("plan", "patrol", cases / "patrol-e1.csv", "--sweep", 45, "--horizon", 21, "--json").json
    assert result["cost"] == result["lower_bound"] == pytest.approx(61.048, abs=5e-4)
    assert result["optimal"]
    assert [len(cycle) for cycle in result["cycles"]] == [21]


def test_the_text_states_the_gain_over_a_tour(torpor, cases):
    assert "A plain tour costs 84: this is 17.5% less" in torpor("plan", "patrol", cases / "patrol-e1.csv").out


def test_a_column_says_which_cameras_see_a_site(patrol):
    text = f"{HEADER},cameras\nA,1,1,0,0,2\nB,1,1,90,0,1 2\nC,1,1,10,0,2\n"
    cycles = patrol(text, "--cameras", 2, "--json").json["cycles"]
    assert [sorted(cycle) for cycle in cycles] == [["B"], ["A", "C"]]


def test_a_site_that_is_never_seen_gives_valid_json(patrol):
    result = patrol(f"{HEADER}\nA,5,0,0,0\nB,1,0,90,0\n", "--json").json
    assert (result["cycles"], result["cost"]) == ([["A"]], 1)
    assert result["sites"][1]["longest_unseen"] is None


def test_odd_names_stay_text_in_the_plot(patrol, tmp_path):
    plot = tmp_path / "plan.svg"
    outcome = patrol(f"{HEADER}\n<script>,1,1,0,0\n会议室,1,1,90,0\n$a^$,1,1,9,0\n", "--plot", plot)
    assert "会议室" in outcome.out
    assert "&lt;script&gt;" in plot.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("text", "flags", "words"),
    [
        ("", (), "sites.csv"),
        (f"{HEADER}\nA,1,-1,0,0\n", (), "gap_cost"),
        (f"{HEADER}\nA,1,1e-320,0,0\n", (), "line 2"),
        (f"{HEADER}\nA,1,1e9,0,0\nB,1,1,90,0\n", ("--method", "ip"), "within a factor"),
        (f"{HEADER}\nA,1,1,nan,0\n", (), "pan"),
        (f"{HEADER}\nA,1,1,0,0\nA,1,1,0,0\n", (), "line 3"),
        (f"{HEADER},cameras\nA,1,1,0,0,3\n", ("--cameras", 2), "line 2"),
        (HEADER + "".join(f"\ns{i},1,1,0,0" for i in range(201)), (), "200"),
        (f"{HEADER}\nA,1,1,0,0\nB,1,1,90,0\n", ("--sweep", 1e-320), "--sweep"),
        (f"{HEADER}\nA,1,1,0,0\n", ("--horizon", 10**9), "--horizon"),
        (f"{HEADER}\nA,1,1,0,0\n", ("--cameras", 10**9), "--cameras"),
        (f"{HEADER}\nA,1,1,0,0\nB,1,1,90,0\n", ("--method", "special", "--horizon", 5), "--method"),
        (f"{HEADER}\nA,1,1,0,0\nB,1,1,90,0\n", ("--method", "ip", "--horizon", 9999), "--method"),
    ],
)
def test_bad_input_is_refused_in_one_line(patrol, text, flags, words):
    assert words in patrol(text, *flags).refusal
