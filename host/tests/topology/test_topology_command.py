import gzip

import pytest

POSITIONS = "name,x,y\na,0,0\nBüro 2,1,0\n<b>$x$,2,0\nfar,9,0\n"
LINKS = """from,to,delivery
a,Büro 2,0.5
Büro 2,a,0.25
a,<b>$x$,1
<b>$x$,a,1
a,far,0.9
a,ghost,1
ghost,a,1
"""


@pytest.fixture
def write(tmp_path):
    def write(name, text):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return write


def test_positions_give_a_proved_tree(torpor, write):
    plan = torpor("plan", "topology", write("p.csv", POSITIONS), "--json").json
    assert plan["edges"] == [["a", "Büro 2"], ["Büro 2", "<b>$x$"], ["<b>$x$", "far"]]
    assert (plan["total_power"], plan["lower_bound"], plan["optimal"]) == (100, 100, True)


def test_height_counts_and_a_link_at_the_cap_is_kept(torpor, write):
    path = write("p.csv", "name,x,y,z\na,0,0,0.1\nb,0,0,0.4\n")
    plan = torpor("plan", "topology", path, "--max-power", 0.09, "--json").json
    assert plan["total_power"] == pytest.approx(0.18)


def test_too_low_a_cap_names_the_nodes_and_the_cure(torpor, write):
    refusal = torpor("plan", "topology", write("p.csv", POSITIONS), "--max-power", 4).refusal
    assert "cuts off far; 49 would join all" in refusal


def test_links_limit_the_pairs_and_all_that_is_left_out_is_named(torpor, write):
    outcome = torpor("plan", "topology", write("p.csv", POSITIONS), "--links", write("l.csv", LINKS), "--json")
    plan = outcome.json
    assert plan["powers"] == {"a": 4, "Büro 2": 1, "<b>$x$": 4}
    assert (plan["unreachable"], plan["without_position"], plan["one_way"]) == (["far"], ["ghost"], [["a", "far"]])
    assert all(words in outcome.err for words in ("a to far", "left out: ghost", "left out: far"))


def test_links_alone_cost_their_sendings(torpor, write):
    plan = torpor("plan", "topology", write("l.csv", LINKS), "--json").json
    assert plan["powers"] == {"a": 2, "Büro 2": 4, "<b>$x$": 1, "ghost": 1}


def test_weak_links_are_left_out(torpor, write):
    plan = torpor("plan", "topology", write("l.csv", LINKS), "--min-delivery", 0.3, "--json").json
    assert sorted(plan["unreachable"]) == ["Büro 2", "far"]


@pytest.mark.parametrize(
    "text", ["from,to,delivery\n1,2,0.5\n2,3,0.5\n", "1 2 0.5\n2 1 0.5\n2 3 0.5\n3 2 0.5\n", "a,b,0.5\nb,c,0.5\n"]
)
def test_links_are_not_taken_for_positions(torpor, tmp_path, text):
    (tmp_path / "l.gz").write_bytes(gzip.compress(text.encode()))
    assert torpor("plan", "topology", tmp_path / "l.gz", "--json").json["total_power"] == 6


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "in.csv"),
        ("name,x,y\na,0,0\na,1,1\n", "3"),
        ("name,x,y\na,0,nan\n", "nan"),
        ("from,to,delivery\na,b,-1\n", "delivery"),
        ("from,to,delivery\na,b,0.01\nb,a,0.9\n", "no link delivers 0.1 both ways"),
        ("name,x,y\n" + "".join(f"n{i},{i},0\n" for i in range(10_001)), "10,000 nodes"),
    ],
    ids=["empty", "twice", "nan", "negative", "weak", "large"],
)
def test_bad_files_are_refused(torpor, write, text, cause):
    refusal = torpor("plan", "topology", write("in.csv", text)).refusal
    assert "in.csv" in refusal
    assert cause in refusal


@pytest.mark.parametrize("text", [POSITIONS, LINKS], ids=["positions", "links"])
def test_the_plot_keeps_names_as_text(torpor, write, tmp_path, text):
    outcome = torpor("plan", "topology", write("in.csv", text), "--plot", tmp_path / "tree.svg")
    assert "proved optimal" in outcome.out
    assert "&lt;b&gt;$x$" in (tmp_path / "tree.svg").read_text(encoding="utf-8")


def test_the_intel_lab_is_proved(torpor, data):
    plan = torpor("plan", "topology", data / "radio/mote_locs.txt", "--max-power", 144, "--json").json
    assert (plan["total_power"], plan["optimal"]) == (983.5, True)


@pytest.mark.parametrize(
    ("name", "edges", "unreachable"), [("connectivity.txt", 52, ["5"]), ("grenoble_8.k7.gz", 49, [])]
)
def test_public_surveys(torpor, data, name, edges, unreachable):
    plan = torpor("plan", "topology", data / "radio" / name, "--method", "quick", "--json").json
    assert (len(plan["edges"]), plan["unreachable"]) == (edges, unreachable)
