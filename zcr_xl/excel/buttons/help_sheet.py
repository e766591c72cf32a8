"""The sheet that the Help button opens. It needs no browser and no network."""

import sysconfig

from zcr_xl.excel.functions.catalogue import FUNCTIONS
from zcr_xl.outputs.sheets import styles
from zcr_xl.outputs.sheets.canvas import Canvas
from zcr_xl.outputs.sheets.layout import SheetLayout
from zcr_xl.version import __version__

_TOPICS = {
    "A book": "Sheets named Settings, Rates, Vols and Trades, and if needed Caps, Fixings, "
    "Smile and Correlations. "
    "New book opens one to fill in.",
    "Buttons": "They read the active book, and put their result on a new sheet or in a new "
    "workbook. Progress shows in the status bar; hold Esc to stop.",
    "Formulas": "ZcrCurves and then ZcrCalibrate each give a handle, which the other functions "
    "take. When an input changes so does its handle, and the results follow. Hold Esc to "
    "stop a slow one, and press Recalculate to try it again.",
    "Coupons": "Write them as on a term sheet: 3.5%, SOFR + 20bp, max(SOFR - 4%, 0), "
    "2 * max(CMS10Y - CMS2Y, 0), or 5% * range(1% < SOFR < 4%). Write ? for the one "
    "number that Solve is to find, as in SOFR + ?.",
    "Errors": "Select the cell and press Why this error. If a handle is not known, press "
    "Recalculate. If nothing works, run the command zcr-xl doctor.",
    "Commands": f"The zcr-xl command is in {sysconfig.get_path('scripts')}",
}


def help_sheet(name: str) -> SheetLayout:
    version = f"zcr-xl {__version__}"
    canvas = Canvas(name, version)
    canvas.runs_over_pages = True
    canvas.text("Help", styles.TITLE)
    canvas.text(f"{version}. The full guide is docs/guide.md in its folder.", styles.QUIET)
    canvas.skip()
    for topic, text in _TOPICS.items():
        canvas.fact(topic, text)
    for spec in FUNCTIONS:
        canvas.heading(spec.signature)
        canvas.text(" ".join(f"{spec.help} {spec.details}".replace("`", "").split()))
        for argument in spec.arguments:
            canvas.fact(argument.name, argument.help)
    return canvas.finish()
