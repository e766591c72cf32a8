"""The Smile and Correlations tables, and the doors that they reach."""

import json

import numpy as np
import pytest

import zcr_xl
from tests.support.small_book import RATES, SETTINGS, TRADES, VOLS, write_small_book
from zcr_xl.cli import main
from zcr_xl.errors import ZcrError
from zcr_xl.inputs.book import book_from_blocks
from zcr_xl.worksheet import functions as zcr

OFFSETS = (-100, -50, 50, 100)
ATM = {("1Y", "2Y"): 84, ("1Y", "5Y"): 82, ("3Y", "2Y"): 86, ("3Y", "5Y"): 84}
SPREADS = {cell: [-1.0 - n, -1.5, 3.0, 7.0 + n / 2] for n, cell in enumerate(ATM)}
HEADER = ["expiry", "tenor", "-100bp", "-50bp", "+50bp", "+100bp"]
WIDE = [HEADER, *([*cell, *(ATM[cell] + x for x in SPREADS[cell])] for cell in ATM)]
LONG = [
    [*cell, x, ATM[cell] + s] for cell in ATM for x, s in zip(OFFSETS, SPREADS[cell], strict=True)
]
CORRELATIONS = [["expiry", "first", "second", "correlation"], ["2Y", "1Y", "5Y", "93%"]]
HELD = "0.1, 0.1, 0.3, 0.2, 0.1, 0.3, 0.4"


def matrix(place, corner="expiry"):
    rows = ([e, *(SPREADS[e, t][place] for t in ("2Y", "5Y"))] for e in ("1Y", "3Y"))
    return [[corner, "2Y", "5Y"], *rows]


def book(settings=None, **tables):
    blocks = {"settings": SETTINGS, "rates": RATES, "vols": VOLS, "trades": TRADES, **tables}
    return book_from_blocks(blocks, settings)


LAYOUTS = {
    "wide": WIDE,
    "spreads": [HEADER, *([*cell, *SPREADS[cell]] for cell in ATM)],
    "an ATM of its own": [
        [*HEADER, "ATM"],
        *([*r[:2], *(v + 2 for v in r[2:]), ATM[r[0], r[1]] + 2] for r in WIDE[1:]),
    ],
    "spreads beside ATM vols": [[*HEADER, "ATM"], *([*c, *SPREADS[c], ATM[c]] for c in ATM)],
    "decimals": [
        [*HEADER[:2], -0.01, -0.005, 0.005, 0.01],
        *([*r[:2], *(v / 1e4 for v in r[2:])] for r in WIDE[1:]),
    ],
    "pairs": [
        ["swaption", "ATM-100", "ATM-50", "ATM+50", "ATM+100"],
        *([f"{e} x {t}", *r] for e, t, *r in WIDE[1:]),
    ],
    "long": [["expiry", "tenor", "offset", "vol"], *LONG[::-1]],
    "long, in bp": [["Expiry", "Tenor", "Strike spread (bp)", "Normal vol"], *LONG],
    "stacked": [row for n, x in enumerate(OFFSETS) for row in ([f"{x:+}bp"], *matrix(n), [])],
    "stacked, by corner": [row for n, x in enumerate(OFFSETS) for row in matrix(n, x)],
    "a column of offsets": [
        ["expiry", "offset", "2Y", "5Y"],
        *([e, x, *row] for n, x in enumerate(OFFSETS) for e, *row in matrix(n)[1:]),
    ],
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_gives_the_same_cube(layout):
    cube = book(smile=LAYOUTS[layout]).smile
    assert [cell.name for cell in cube.cells] == [" x ".join(cell) for cell in ATM]
    assert cube.offsets == (-0.01, -0.005, 0.005, 0.01) and cube.warnings == ()
    found = 1e4 * np.array([cell.spreads for cell in cube.cells])
    assert found == pytest.approx(np.array(list(SPREADS.values())))


def test_holes_and_an_empty_table_are_allowed():
    holed = [HEADER, ["1Y", "2Y", None, 83, "n/a", 91], ["3Y", "5Y", 80, 82, 87, 92]]
    assert [len(cell.offsets) for cell in book(smile=holed).smile.cells] == [2, 4]
    assert book(smile=[["Smile"], HEADER], correlations=CORRELATIONS[:1]).smile is None
    assert "not used" in book({"smile": "none"}, smile=WIDE).notes[-1]


def test_junk_is_named_and_set_aside():
    junk = [HEADER, ["1Y", "2Y", 83, 83, 87, 35], ["3Y", "5Y", 102, 102.5, 107, 111]]
    cube = book(smile=junk).smile
    assert "1Y x 2Y at +100 bp (35 bp)" in cube.warnings[0] and "3Y x 5Y (84 bp" in cube.warnings[1]
    assert cube.cells[0].offsets == (-0.01, -0.005, 0.005)
    assert 1e4 * np.array(cube.cells[1].spreads) == pytest.approx([-2, -1.5, 3, 7], abs=0.5)


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        (
            {"smile": [["expiry", "tenor", "2%", "3%", "4%"], ["1Y", "2Y", 85, 84, 88]]},
            "fixed strike",
        ),
        ({"smile": [HEADER, ["1Y", "2Y", 85, "8x", 88, 90]]}, r"cell D2.*not a number"),
        ({"smile": [HEADER, ["1Y", "2Y", 850, 840, 880, 900]]}, "neither a likely vol"),
        ({"smile": [HEADER, ["1Y", "2Y", 0.85, 0.84, 0.88, 0.9]]}, "Set smile_quotes"),
        ({"smile": [*WIDE, ["1Y", "2Y", 70, 80, 88, 90]]}, "repeats"),
        ({"smile": [[*HEADER, "+2oo"], ["1Y", "2Y", 85, 84, 88, 90, 95]]}, "has no offset"),
        ({"smile": [["expiry", "tenor", "+2000bp"], ["1Y", "2Y", 120]]}, "past the limit"),
        ({"smile": matrix(0)}, "matrix has no offset"),
        ({"smile": [[1, 2], [3, 4]]}, "Smile"),
        ({"correlations": [CORRELATIONS[0], ["2Y", "1Y", "5Y", 93]]}, r"cell D2.*out of range"),
        ({"correlations": [*CORRELATIONS, ["2Y", "5Y", "1Y", 0.9]]}, "given twice"),
    ],
)
def test_a_doubtful_table_is_refused(tables, words):
    with pytest.raises(ZcrError, match=words):
        book(**tables)


@pytest.mark.filterwarnings("ignore::zcr_xl.ZcrWarning")
def test_smile_risk_warns_that_it_is_partial_while_the_parameters_are_held():
    settings = dict(SETTINGS[1:-1]) | {"factors": 2, "smile_parameters": HELD}
    pricer = zcr_xl.from_tables(RATES, VOLS, TRADES, smile=WIDE, **settings)
    with pytest.warns(zcr_xl.ZcrWarning, match="through the anchors alone"):
        pricer.smile_risk()


@pytest.mark.filterwarnings("ignore::zcr_xl.ZcrWarning")
def test_every_door_gives_the_same_numbers(tmp_path, capsys):
    stated = {"factors": 2, "smile_parameters": HELD, "vol_shifts": "0, skew 2, wings -1"}
    settings = dict(SETTINGS[1:-1]) | stated
    pricer = zcr_xl.from_tables(
        RATES, VOLS, TRADES, smile=WIDE, correlations=CORRELATIONS, **settings
    )
    risk, smile = pricer.smile_risk(), pricer.smile("3Y", "5Y", [100])
    assert smile["market_bp"].tolist() == pytest.approx([92.5]) and pricer.smile_parameters == HELD
    assert pricer.scenarios()["change"].tolist()[1] == pytest.approx(
        2 * risk["skew"].sum(), rel=0.1
    )

    rows = [["setting", "value"], *map(list, settings.items())]
    curves = zcr.ZcrCurves(settings["valuation_date"], "USD-SOFR", RATES, rows)
    model = zcr.ZcrCalibrate(curves, VOLS, "normal", None, None, WIDE, CORRELATIONS)
    assert [row[1] for row in zcr.ZcrSmileRisk(model, TRADES)[1:]] == risk["skew"].tolist()
    assert zcr.ZcrSmile(model, "3Y", "5Y", "offsets=100")[1][1:] == smile.iloc[0].tolist()
    assert zcr.ZcrFit(model, "show=smile")[1][1:] == pricer.smile_fit().iloc[0].tolist()
    assert zcr.ZcrFit(model, "show=parameters") == [["smile_parameters", HELD]]
    assert zcr.ZcrFit(model, "show=correlations")[1][4] == pytest.approx(0.93, abs=0.002)
    assert zcr.ZcrDelta(model, TRADES)[-1][0] == "1Y/5Y at 2Y +0.01"
    assert zcr.ZcrExplain(model, model, TRADES)[0][-1] == "smile"

    path = write_small_book(
        tmp_path / "b.xlsx", Settings=rows, Smile=WIDE, Correlations=CORRELATIONS
    )
    assert main(["report", str(path), "-o", str(tmp_path / "r.xlsx"), "--json", "--delta"]) == 0
    record = json.loads(capsys.readouterr().out)
    assert record["total"]["smile_risk"]["skew"] == pytest.approx(risk["skew"].tolist())
    assert record["total"]["smile_risk"]["parameters_held"]
    assert record["fit"]["smile"]["max_error_bp"] == pytest.approx(
        pricer.smile_fit().abs().max().max()
    )
    assert record["fit"]["correlations"]["quotes"][0]["market"] == 0.93
    assert main(["explain", str(path), str(path)]) == 0
    assert "Smile" in capsys.readouterr().out


@pytest.mark.filterwarnings("ignore::zcr_xl.ZcrWarning")
def test_smile_risk_with_no_smile_is_refused():
    pricer = zcr_xl.from_tables(RATES, VOLS, TRADES, **dict(SETTINGS[1:]))
    for ask in (pricer.smile_risk, pricer.smile_fit, lambda: pricer.smile("1Y", "2Y")):
        with pytest.raises(ZcrError, match="no smile"):
            ask()
    assert "no smile" in pricer.scenarios(vol_shifts="skew 2")["error"].iloc[0]
