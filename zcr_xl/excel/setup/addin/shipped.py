"""Where `vba/` and `workbooks/` are: inside the package in a wheel, beside it in a checkout."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[3]
_ROOT = _PACKAGE / "shipped" if (_PACKAGE / "shipped").is_dir() else _PACKAGE.parent

VBA = _ROOT / "vba"
WORKBOOKS = _ROOT / "workbooks"
PAPER_PRICER = WORKBOOKS / "paper_pricer.xlsx"
SOFR_DESK = WORKBOOKS / "sofr_desk.xlsx"
TERM_SHEETS = WORKBOOKS / "term_sheets.xlsx"
EXAMPLES = (PAPER_PRICER, SOFR_DESK, TERM_SHEETS)
ADDIN_NAME = "zcr_xl.xlam"
