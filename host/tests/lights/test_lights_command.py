import numpy as np
import pytest

from torpor.files.lights import read_lux_matrix

TWO_ROOMS = "sensor,a,b,c\ndesk,20,230,350\nhall,400,10,0\n"


def test_the_reference_room(torpor, cases):
    result = torpor("plan", "lights", cases / "lights-30.csv", "--min", 320, "--max", 500, "--json").json
    assert result["on"] == ["l0", "l2", "l5", "l6", "l7", "l9", "l11", "l26"]
    assert result["spread"] == pytest.approx(39.0308, abs=5e-5)
    assert (result["feasible"], result["optimal"], len(result["zones"])) == (True, True, 1)


def test_zones_daylight_and_ranges(torpor, write):
    daylight, ranges = (write("sensor,lux\ndesk,100\n", "day.csv"), write("sensor,min,max\nhall,0,50\n", "r.csv"))
    flags = "--daylight", daylight, "--ranges", ranges, "--max", 400, "--zone-threshold", 30
    result = torpor("plan", "lights", write(TWO_ROOMS), *flags, "--json").json
    assert result["readings"] == {"desk": 330, "hall": 10}
    assert [(zone["sensors"], zone["lights"]) for zone in result["zones"]] == [
        (["desk"], ["b", "c"]),
        (["hall"], ["a"]),
    ]


def test_fixed_dimmable_and_current_lamps(torpor, write):
    flags = "--fixed", "a=0.9", "--dimmable", "all", "--current", "b=0.1,c", "--switch-cost", 1000
    result = torpor("plan", "lights", write(TWO_ROOMS), *flags, "--json").json
    assert (result["levels"], result["switchings"]) == ({"a": 0.9, "b": 0.1, "c": 1}, 0)


def test_an_impossible_range_names_the_sensors(torpor, write):
    outcome = torpor("plan", "lights", write(TWO_ROOMS), "--min", 450, "--max", 700)
    assert outcome.status == 0
    assert "No setting fits" in outcome.out
    assert "Too dark: hall (410 lx)" in outcome.out


def test_odd_names_stay_text(torpor, write, tmp_path):
    path = write('sensor,=cmd(),"Büro, 2",$x^$\n会议室,100,300,7\n<script>,100,300,0\n')
    picture = tmp_path / "plan.svg"
    result = torpor("plan", "lights", path, "--fixed", "=cmd()", "--fixed", "Büro, 2=1", "--plot", picture, "--json")
    assert result.json["on"] == ["=cmd()", "Büro, 2"]
    assert "&lt;script&gt;" in picture.read_text()


def test_the_measured_matrix_has_twelve_lamps_and_a_background(torpor, data):
    path = data / "light" / "cosbos_gain_derived.csv"
    values = np.loadtxt(path, delimiter=",", skiprows=1)
    result = torpor("plan", "lights", path, "--min", 0.45, "--max", 0.65, "--json").json
    assert list(result["levels"]) == [f"light{number}" for number in range(1, 13)]
    expected = values[:, 1] + values[:, 2:] @ list(result["levels"].values())
    assert list(result["readings"].values()) == pytest.approx(expected)
    assert (result["feasible"], result["optimal"]) == (True, True)


@pytest.mark.parametrize(
    "text",
    [
        "sensor,1,2\nx,1.5,20\ny,3,0\n",
        "sensor,1,2\nx,1.5,20\ny,3,0\nTotal,4.5,20\n",
        ",1,2\nx,1.5,20\ny,3,0\n",
        "Calibration\n\nsensor;1;2;;\nx;1,5;20;;\ny;3;0;;\n",
        "1\t2\nx\t1.5\t20\ny\t3\t0\n",
        "sensor,1,All off,2\nx,1.5,9,20\ny,3,9,0\n",
    ],
)
def test_layouts_of_one_matrix(write, text):
    matrix = read_lux_matrix(write(text))
    assert (matrix.sensors, matrix.lamps, matrix.lux.tolist()) == (["x", "y"], ["1", "2"], [[1.5, 20], [3, 0]])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "is empty"),
        ("sensor,a\n", "no rows"),
        ("sensor,all_off\nx,1\n", "names no lamp"),
        ("s0,1,2\ns1,3,4\n", "line 1: needs a header"),
        ("sensor,a,a\nx,1,2\n", "two lamps are called 'a'"),
        ("sensor,,b\nx,1,2\n", "column 2 has no lamp name"),
        ("sensor,a\nx,1\nx,2\n", "line 3: sensor 'x' is already on line 2"),
        ("sensor,a,b\nx,1,2\ny,1\n", "line 3: has 1 values"),
        ("sensor,a,b\nx,1\ny,1\n", "line 2: has 1 values"),
        ("sensor,a,b\nx,1,2,3\n", "line 2: has 3 values"),
        ("sensor,a\nx,nan\n", "line 2: column 2"),
        ("sensor,a\nx,-1\n", "line 2: a must lie from 0"),
        ("sensor,a\nx,1e300\n", "line 2: a must lie from 0"),
    ],
)
def test_a_bad_matrix_is_refused(torpor, write, text, cause):
    assert cause in torpor("plan", "lights", write(text)).refusal


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--min", "600"], "--min: 600 lies above --max 500"),
        (["--fixed", "aa=1"], "did you mean 'a'?"),
        (["--current", "a=2"], "--current: the level of 'a'"),
        (["--dimmable", "a=0.5"], "without levels"),
        (["--dimmable", "a", "--method", "delta2"], "--method: delta2 cannot dim"),
    ],
)
def test_bad_flags_are_refused(torpor, write, flags, cause):
    assert cause in torpor("plan", "lights", write(TWO_ROOMS), *flags).refusal


def test_daylight_for_an_unknown_sensor_is_refused(torpor, write):
    refusal = torpor("plan", "lights", write(TWO_ROOMS), "--daylight", write("dsk,5\n", "day.csv")).refusal
    assert "day.csv, line 1" in refusal
    assert "did you mean 'desk'?" in refusal


def test_brute_force_refuses_a_large_room(torpor, write):
    path = write("sensor," + ",".join(f"l{lamp}" for lamp in range(37)) + "\nx" + ",10" * 37)
    assert "36 lamps" in torpor("plan", "lights", path, "--method", "brute-force").refusal


@pytest.mark.parametrize(
    "text",
    [
        "a,b,sensor\n20,230,Büro\n400,10,hall\n",
        "sensor,a,note,b,by\nBüro,20,new,230\nhall,400,,10,me\n",
        "sensor,a,b\n,lx,[lx]\nBüro,20,230\nhall,400,10\n",
        "sensor,a,b\nBu\u0308ro,20,230\nhall,400,10\n",
    ],
    ids=["names last", "remarks", "units", "separate accent"],
)
def test_a_matrix_as_a_spreadsheet_holds_it(write, text):
    matrix = read_lux_matrix(write(text))
    assert (matrix.sensors, matrix.lamps, matrix.lux.tolist()) == (["Büro", "hall"], ["a", "b"], [[20, 230], [400, 10]])
