"""The calls that must give the same on Linux and across COM: `python -m ...scenario OUT.json`."""

import json
import sys
import tempfile
import warnings
from pathlib import Path

import pytest
from pyopenvba.interpreter._values import EMPTY, VBACurrency, VBADate, VBAErrorValue

from tests.support.excel.automation import Application
from tests.support.excel.vba_formulas import array_of
from tests.support.excel.vba_host import Excel
from zcr_xl.excel.setup.addin import shipped
from zcr_xl.excel.setup.selftest import checks, hidden_excel, samples


def cells_shown(excel, folder):
    """Rows of cells by a label: of each function, button, odd argument and shipped sheet."""
    hidden = Application(excel)
    self_test = checks.SelfTest(hidden, folder)
    faults = [str(finding) for finding in hidden_excel.outcomes(self_test) if finding.remedy]
    assert not faults, "\n".join(faults)
    shown = self_test.seen | dict(_odd_arguments(excel))
    for book in excel.app.workbooks():
        book.vba_get("Close", [False])
    for example in shipped.EXAMPLES:
        book = hidden.Workbooks.Open(example)
        hidden.Calculate()
        for sheet in (book.Sheets(n + 1) for n in range(book.Sheets.Count)):
            shown[f"{example.stem} {sheet.Name}"] = checks.rows_in(sheet.UsedRange.Value)
        book.Close(False)
    return shown


def _odd_arguments(excel):
    """Each kind of VARIANT, alone and in an array, as a constant or another function gives it."""
    odd = {
        "currency": VBACurrency("3.4512"),
        "blank": EMPTY,
        "true": True,
        "before 1970": VBADate(25_000.0),
        "time alone": VBADate(0.375),
        "last day": VBADate(2_958_465.0),
        "evening": VBADate(46_098.99),
        **{f"error {number}": VBAErrorValue(number) for number in (2007, 2042, 2043, 2045, 2050)},
    }
    rates = samples.SHEETS["Rates"][:2]
    for label, value in odd.items():
        for place, day, rate in (("date", value, 3.45), ("rate", VBADate(46_098.0), value)):
            table = array_of([*rates, ["2Y", rate]], 1)
            yield f"{label} as a {place}", [[excel.function("ZcrCurves", day, "USD-SOFR", table)]]


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    with pytest.MonkeyPatch.context() as patch, tempfile.TemporaryDirectory() as folder:
        Path(sys.argv[1]).write_text(json.dumps(cells_shown(Excel(patch), Path(folder))))
