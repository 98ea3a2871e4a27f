import numpy as np
import pytest

from torpor.errors import InputError
from torpor.files.ies import parse_ies, read_ies
from torpor.plan.lights.photometry import lux_matrix


def ies(planes, head="IESNA:LM-63-2002\nTILT=NONE", factors="1 1"):
    """Each horizontal angle has one intensity, from straight down to level."""
    rows = "\n".join(f"{candela} {candela}" for candela in planes.values())
    return f"{head}\n1 -1 1 2 {len(planes)} 1 2 0 0 0\n{factors} 9\n0 90\n{' '.join(map(str, planes))}\n{rows}\n"


@pytest.mark.parametrize(
    ("name", "down", "peak", "watts"),
    [
        ("bega_50975.ies", 330.8, 337.2, 9),
        ("avad_srl_24w.ies", 1393.9, 1393.9, 28),
        ("erco_33499000.ies", 0, 1271.94, 230),
        ("suspended_no_version_line.ies", 1734, 1738, 147.5),
    ],
)
def test_makers_files(data, name, down, peak, watts):
    luminaire = read_ies(data / "light" / name)
    assert (luminaire.candela.max(), luminaire.watts) == pytest.approx((peak, watts), abs=0.01)
    assert lux_matrix([(1, 1, 3)], luminaire, [(1, 1, 1)])[0, 0] == pytest.approx(down / 4, abs=0.01)


def test_the_flux_is_what_the_maker_states(data):
    assert read_ies(data / "light" / "bega_50975.ies").lumens == pytest.approx(321, abs=1)


@pytest.mark.parametrize(
    ("planes", "around"),
    [
        ({0: 5}, [5, 5, 5, 5, 5]),
        ({0: 1, 90: 3}, [1, 3, 1, 3, 2]),
        ({0: 1, 90: 3, 180: 7}, [1, 3, 7, 3, 2]),
        ({90: 1, 180: 3, 270: 7}, [3, 1, 3, 7, 5]),
        ({0: 1, 90: 3, 180: 7, 270: 9}, [1, 3, 7, 9, 5]),
        ({0: 1, 90: 3, 180: 7, 270: 9, 360: 1}, [1, 3, 7, 9, 5]),
    ],
)
def test_symmetry_fills_the_circle(planes, around):
    assert parse_ies(ies(planes)).intensity(45, [0, 90, 180, 270, -45]) == pytest.approx(around)


@pytest.mark.parametrize(("edition", "candela"), [("IESNA91", 25), ("IESNA:LM-63-2002", 50)])
def test_the_ballast_lamp_factor_counts_only_in_old_editions(edition, candela):
    assert parse_ies(ies({0: 100}, f"{edition}\nTILT=NONE", "0.5 0.5")).intensity(0) == candela


def test_a_tilt_table_commas_and_a_closing_word_are_passed_over():
    text = ies({0: 100}, "TILT=INCLUDE\n1\n2\n0,90\n1,0.9") + "END\n"
    assert parse_ies(text).lumens == pytest.approx(200 * np.pi, rel=1e-4)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("TILT=NONE", "", "not an IES file"),
        ("100 100", "100", "the file ends"),
        ("100 100", "100 100 100", "more candela values"),
        ("100 100", "100 nan", "line 7: a candela value"),
        ("0 90", "90 0", "angles must rise"),
        ("2 1 1 2", "9999 9999 1 2", "limit"),
        ("2 1 1 2", "2 1 2 2", "only type C"),
    ],
)
def test_a_damaged_file_is_refused(old, new, cause):
    with pytest.raises(InputError, match=cause):
        parse_ies(ies({0: 100}).replace(old, new))


def test_any_word_replaced_gives_a_refusal_or_finite_light():
    words = ies({0: 1, 90: 3, 180: 7}).replace("\n", " \n ").split(" ")
    for index in range(len(words)):
        for junk in ("", "0", "-1", "1e-320", "1e12", "1e999", "nan", "2.5", "360", "x", "٣"):
            try:
                luminaire = parse_ies(" ".join([*words[:index], junk, *words[index + 1 :]]))
            except InputError:
                continue
            assert 0 <= lux_matrix([(0, 0, 2)], luminaire, [(1, 1, 0)])[0, 0] < np.inf


def test_light_falls_by_the_square_of_distance_and_the_cosine():
    sensors = [(0, 0, 1), (3, 0, 1), (0, 0, 6), (0, 0, 5)]
    lux = lux_matrix([(0, 0, 5)], parse_ies(ies({0: 1000})), sensors)
    assert lux[:, 0] == pytest.approx([1000 / 16, 1000 / 25 * 0.8, 0, 0])


def test_turning_a_lamp_turns_its_beam():
    lopsided = parse_ies(ies({0: 1000, 90: 0, 180: 0}))
    lux = lux_matrix([(0, 0, 4)] * 2, lopsided, [(3, 0, 0), (0, 3, 0)], turns=[0, 90])
    assert lux == pytest.approx(32 * np.eye(2))


@pytest.mark.parametrize("lamps", [[(0, 0)], [(0, 0, np.nan)], "abc"])
def test_bad_positions_are_refused(lamps):
    with pytest.raises(InputError, match="lamps"):
        lux_matrix(lamps, parse_ies(ies({0: 1})), [(0, 0, 0)])
