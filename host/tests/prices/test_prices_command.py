import pytest

SOLD = ("--average", 1000, "--reserve", 200)
HEADER = "name,kw,max_arrivals,max_price,departure_rate\n"


@pytest.fixture
def prices(torpor, cases, tmp_path):
    def run(*flags, rows=None):
        path = cases / "prices.csv"
        if rows:
            path = tmp_path / "loads.csv"
            path.write_text(HEADER + rows, encoding="utf-8")
        return torpor("plan", "prices", path, *flags)

    return run


def test_the_papers_example(prices):
    flags = ("--request-kw", 1, "--request-arrivals", 1000, "--request-departure-rate", 2)
    result = prices(*SOLD, *flags, "--json").json
    assert [(c["name"], round(c["price"], 2), round(c["arrival_rate"], 2)) for c in result["classes"]] == [
        ("zones", 15.29, 376.47),
        ("small", 3.82, 494.12),
    ]
    assert (round(result["request_max_price"], 4), result["request_arrival_rate"]) == (6.3725, 400)
    assert result["ramp_ok"]


def test_loads_follow_a_signal_in_the_simulation(prices, tmp_path):
    signal = tmp_path / "signal.csv"
    signal.write_text("0\n1\n-1\n-1")
    result = prices(*SOLD, "--signal", signal, "--signal-step", 300, "--simulate", 15, "--json").json
    assert [period["requested_kw"] for period in result["periods"]] == [200, 400, 0, 0]
    assert result["simulation"]["settled_error_kw"] < 100  # a building that ignored it would be 133 kW off


def test_a_nominal_consumption_chooses_what_to_sell(prices):
    result = prices("--nominal", 1000, "--request-max-price", 6, "--kappa1", 10, "--json").json
    assert (result["average"], result["reserve"]) == pytest.approx((1881.44, 289.39), abs=0.01)
    assert result["request_arrival_rate"] == pytest.approx(2 * result["reserve"])


def test_slow_loads_cannot_ramp(prices):
    assert "follow only 48.77 kW" in prices(*SOLD, rows="ovens,2,16,20,0.01").out


def test_exact_lists_its_policy(prices):
    result = prices("--average", 2, "--reserve", 0, "--method", "exact", "--json", rows="a,1,9,5,1").json
    assert [state["active"] for state in result["policy"]] == [[0, 0], [1, 0], [2, 0]]
    assert result["optimal"]


def test_odd_names_stay_text_in_the_plot(prices, tmp_path):
    plot = tmp_path / "plan.svg"
    outcome = prices(*SOLD, "--requests", "random", "--simulate", 10, "--plot", plot, rows="_<b>$会$,2,1600,20,1")
    assert "_<b>$会$" in outcome.out
    assert "_&lt;b&gt;$会$" in plot.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (("--average", 1000), "--reserve: is needed"),
        (("--average", 100, "--reserve", 200), "--reserve: a building that uses 100 kW"),
        (("--average", 4000, "--reserve", 200), "draw only 3600 kW"),
        (("--average", 1000, "--reserve", 500), "--request-arrivals: must be above 1000"),
        (("--nominal", 1000), "--request-max-price: is needed"),
        ((*SOLD, "--requests", "100,401"), "--requests: must be from 0 to 400"),
        ((*SOLD, "--method", "exact"), "10,000 states"),
        ((*SOLD, "--simulate", 9000), "--simulate: at these arrival rates"),
    ],
)
def test_impossible_flags_are_named(prices, flags, message):
    assert message in prices(*flags).refusal


def test_a_bad_row_is_named(prices):
    assert "line 2: departure_rate '0'" in prices(*SOLD, rows="a,1,1,1,0").refusal
