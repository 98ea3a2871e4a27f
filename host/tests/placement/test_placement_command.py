"""`torpor plan placement` on folders of tables and on floor descriptions."""

import pytest

from torpor.files.placement import read_placement
from torpor.files.tables import Column, read_table

TWO_ROOMS = """
block_size = 4
passes = 0.5
gateway = [0, 0]
[[sensors]]
type = "$会议室$"
price = 12.5
reach = 8
accuracy = { temperature = 0.8 }
[[rooms]]
name = "Büro 2"
x = [0, 4]
y = [0, 4]
weight = 3
[[rooms]]
name = "#hall, east"
x = [4, 8]
y = [0, 4]
"""


@pytest.fixture
def described(tmp_path):
    def write(text):
        path = tmp_path / "floor.toml"
        path.write_text(text, encoding="utf-8")
        return path

    return write


@pytest.fixture
def folder(tmp_path):
    def write(**changed):
        tables = {
            "sensors": "type,price\ncheap,10\ngood,25\n",
            "blocks": "block,quantity,weight,min_accuracy\nA,t,3,\nB,t,1,0.7\n",
            "accuracy": "type,location,block,quantity,accuracy\ncheap,a,A,t,0.8\ncheap,b,B,t,0.6\ngood,b,B,t,0.9\n",
        }
        for name, text in {**tables, **changed}.items():
            (tmp_path / f"{name}.csv").write_text(text)
        return tmp_path

    return write


def accuracies(path):
    return {(row.location, row.block): row.accuracy for row in read_placement(path).problem.accuracies}


def test_json_has_the_plan_and_the_shopping_list(torpor, folder):
    assert torpor("plan", "placement", folder(), "--coverage", 0.8, "--json").json == {
        "method": "parts",
        "sensors": [{"location": "a", "type": "cheap"}, {"location": "b", "type": "good"}],
        "price": 35,
        "coverage": pytest.approx(0.825),
        "optimal": True,
        "lower_bound": 35,
        "shopping_list": [
            {"type": "cheap", "count": 1, "each": 10, "price": 10},
            {"type": "good", "count": 1, "each": 25, "price": 25},
        ],
    }


def test_the_curve_needs_no_goal_and_starts_at_the_minimums(torpor, folder):
    curve = torpor("plan", "placement", folder(), "--curve", "--json").json["curve"]
    assert [(point["price"], round(point["coverage"], 6)) for point in curve] == [(25, 0.225), (35, 0.825)]


def test_accuracy_falls_with_distance_and_a_shared_wall_counts_once(described):
    matrix = accuracies(described(TWO_ROOMS))
    assert matrix["Büro 2-1", "Büro 2-1"] == 0.8
    assert matrix["Büro 2-1", "#hall, east-1"] == pytest.approx(0.8 * (1 - (4 / 8) ** 2) * 0.5)


def test_a_partition_adds_to_the_walls(described):
    matrix = accuracies(described(TWO_ROOMS + "[[walls]]\nfrom = [5, 0]\nto = [5, 4]\npasses = 0.4"))
    assert matrix["Büro 2-1", "#hall, east-1"] == pytest.approx(0.12)


def test_a_spot_on_a_wall_is_on_the_side_of_its_room(described):
    matrix = accuracies(described(TWO_ROOMS + '[[spots]]\nname = "s"\nat = [4, 2]\nroom = "#hall, east"'))
    assert matrix == {("s", "Büro 2-1"): 0.375, ("s", "#hall, east-1"): 0.75}


def test_floors_repeat_the_drawing_and_do_not_sense_each_other(described):
    path = described("floors = 2" + TWO_ROOMS)
    assert {(spot[:2], block[:2]) for spot, block in accuracies(path)} == {("f0", "f0"), ("f1", "f1")}
    assert read_placement(path).positions["f1-Büro 2-1"] == (2, 2, 4.5)


def test_layout_reads_back_with_its_names_and_a_plot_is_drawn(torpor, described, tmp_path):
    layout, plot = tmp_path / "layout.csv", tmp_path / "plan.svg"
    outcome = torpor("plan", "placement", described(TWO_ROOMS), "--budget", 25, "--layout", layout, "--plot", plot)
    assert "Coverage 0.8000 at price 25 (optimal)" in outcome.out
    table = read_table(layout, [Column("name", "text"), Column("x"), Column("y"), Column("z")])
    assert (table["name"], table["x"]) == (["gateway", "Büro 2-1", "#hall, east-1"], [0, 2, 6])
    assert "$会议室$" in plot.read_text(encoding="utf-8")


def test_layout_from_tables_needs_positions(torpor, folder, tmp_path):
    words = "--budget", 25, "--layout", tmp_path / "layout.txt"
    assert "locations.csv" in torpor("plan", "placement", folder(), *words).refusal
    assert torpor("plan", "placement", folder(locations="location,x,y\na,1,2\nb,3,4\n"), *words).status == 0
    assert (tmp_path / "layout.txt").read_text() == 'name,x,y,z\n"b",3.0,4.0,0.0\n'


def test_the_example_office_meets_its_minimums(torpor, cases):
    words = "--coverage", 0, "--json"
    plan = torpor("plan", "placement", cases / "placement-office.toml", *words).json
    assert plan["shopping_list"] == [{"type": "air", "count": 2, "each": 52, "price": 104}]
    assert all("meeting" in sensor["location"] for sensor in plan["sensors"])


@pytest.mark.parametrize(
    ("table", "text", "message"),
    [
        ("sensors", "type,price\ncheap,-1\ngood,2", "sensors.csv, line 2"),
        ("sensors", "type,price\ncheap,1\ngod,2", "line 4: type 'good' is not in sensors.csv; did you mean 'god'"),
        ("blocks", "block,quantity,weight\nA,t,1\nB,t,1\nA,t,2", "line 4: A, t is already on line 2"),
        ("blocks", "block,quantity,weight\nA,t,0\nB,t,0", "no block has a weight above 0"),
        ("blocks", "block,quantity,weight,min_accuracy\nA,t,1,0.9\nB,t,1,", "'A': min_accuracy 0.9 cannot be"),
        ("accuracy", "type,location,block,quantity,accuracy\ngood,b,B,t,90", "accuracy.csv, line 2"),
        ("accuracy", "", "accuracy.csv"),
    ],
)
def test_bad_tables_are_refused_by_place(torpor, folder, table, text, message):
    assert message in torpor("plan", "placement", folder(**{table: text}), "--budget", 50).refusal


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("price =", "prize =", "[[sensors]] 1, prize: unknown key; did you mean 'price'"),
        ("price = 12.5", "price = nan", "price: must be a number"),
        ("temperature =", "temprature =", "did you mean 'temperature'"),
        ("x = [4, 8]", "x = [3, 8]", "overlap"),
        ("x = [4, 8]", "x = [4, 4]", "[[rooms]] 2, x: must span"),
        ("x = [4, 8]", "x = [4, 1e6]", "the limit is 5,000"),
        ("weight = 3", "floor = 1", "floor: must be one or a list of 0 to 0"),
        ("#hall, east", "Büro 2", "'Büro 2' is used twice"),
        ("block_size = 4", "spots = [{ name = 's', at = [9, 9] }]", "lies in no room"),
        ("block_size = 4", "format = 2", "reads format 1"),
        ("block_size = 4", "block_size =", "line 2"),
        ("block_size = 4", "a = " + "[" * 5000, "nested"),
    ],
    ids=range(12),
)
def test_bad_descriptions_are_refused_by_key(torpor, described, old, new, message):
    path = described(TWO_ROOMS.replace(old, new))
    assert message in torpor("plan", "placement", path, "--budget", 50).refusal


def test_a_goal_is_required(torpor, folder):
    assert "--coverage or --budget" in torpor("plan", "placement", folder()).refusal


def test_a_need_that_is_spelt_differently_is_not_taken_for_another(torpor, folder):
    path = folder(blocks="block,quantity,weight\nA,t,3\nB,T,1\n")
    assert "line 3: quantity 'T' is 't' in accuracy.csv" in torpor("plan", "placement", path, "--budget", 9).refusal
