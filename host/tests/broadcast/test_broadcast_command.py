import pytest

from torpor.cli.plan import broadcast as command
from torpor.plan.broadcast import METHODS

HEADER = "name,popularity,listen_cost,wake_cost\n"


def test_the_twelve_nodes_come_within_a_percent_of_the_bound(torpor, cases):
    plan = torpor("plan", "broadcast", cases / "broadcast-12.csv", "--json").json
    assert plan["lower_bound"] <= plan["cost"] <= 1.01 * plan["lower_bound"]
    assert set(plan["cycles"][0]) - {None} == {f"n{index}" for index in range(12)}


def test_the_command_offers_every_method():
    assert tuple(command.METHODS) == METHODS


def test_odd_names_are_shown_and_drawn_as_text(torpor, tmp_path):
    (tmp_path / "in.csv").write_text(HEADER + "$会议室$,1,0,0\n<script>,1,0,0\n", encoding="utf-8")
    outcome = torpor("plan", "broadcast", tmp_path / "in.csv", "--plot", tmp_path / "out.svg")
    assert "(optimal)" in outcome.out and "$会议室$" in outcome.out
    assert "&lt;script&gt;" in (tmp_path / "out.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("rows", "flags", "told"),
    [
        ("a,1,1,1\na,1,1,1\n", [], "line 3"),
        ("a,-1,1,1\n", [], "popularity"),
        ("a,0,1,1\n", [], "in.csv, popularity"),
        ("a,1,1,1\n", ["--channels", "0"], "--channels"),
        ("a,1,1,1\nb,1,1,1\n", ["--method", "one-sensor"], "a channel for each"),
    ],
)
def test_bad_input_is_refused_with_its_place(torpor, tmp_path, rows, flags, told):
    (tmp_path / "in.csv").write_text(HEADER + rows)
    assert told in torpor("plan", "broadcast", tmp_path / "in.csv", *flags).refusal
