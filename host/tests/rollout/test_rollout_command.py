import pytest

HEADER = "from,to,cost,delivery,max_tries\n"


def test_the_json_holds_the_optimum(torpor, cases):
    plan = torpor("plan", "rollout", cases / "rollout-4b.csv", "--slots", 8, "--penalty", 179640, "--json").json
    assert plan["first_link"] == ["n0", "n3"]
    assert plan["expected_cost"] == pytest.approx(140.2567, abs=1e-4)
    assert (plan["connect_probability"], plan["exact"]) == (1, True)


@pytest.mark.parametrize("text", ["from,to,cost,delivery\na,b,4,0.5\n", HEADER + "a,b,4,0.5,\nb,a,4,0.5,\n"])
def test_without_max_tries_no_try_is_certain(torpor, tmp_path, text):
    (tmp_path / "l.csv").write_text(text)
    plan = torpor("plan", "rollout", tmp_path / "l.csv", "--slots", 2, "--penalty", 100, "--json").json
    assert (plan["expected_cost"], plan["connect_probability"]) == pytest.approx((31, 0.75))


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("a,a,1,0.5,2\n", "itself"),
        ("a,b,1,0.5,2\nb,a,2,0.5,2\n", "other figures"),
        ("a,b,-1,0.5,2\n", "cost"),
        ("a,b,1,0.5,0\n", "max_tries"),
        ("a,b,1,0.5,2\nb,c,1,0.5,2\nd,e,1,0.5,2\n", "leads to d, e"),
        ("a,b,1,0.5,2\nb,c,1,0,\n", "leads to c"),
    ],
)
def test_bad_files_are_refused(torpor, tmp_path, rows, cause):
    (tmp_path / "l.csv").write_text(HEADER + rows)
    refusal = torpor("plan", "rollout", tmp_path / "l.csv").refusal
    assert "l.csv" in refusal
    assert cause in refusal


def test_the_plot_and_the_text_name_the_first_link(torpor, tmp_path):
    (tmp_path / "l.csv").write_text(HEADER + "会议室,$b$,0,0.5,3\n", encoding="utf-8")
    outcome = torpor("plan", "rollout", tmp_path / "l.csv", "--slots", 2, "--plot", tmp_path / "plan.svg")
    assert "Try 会议室 to $b$ first" in outcome.out
    assert "会议室 to $b$" in (tmp_path / "plan.svg").read_text(encoding="utf-8")
