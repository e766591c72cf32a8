"""How the workbooks look, as XlsxWriter's format properties. The colours are the report's."""

from collections.abc import Mapping

from zcr_xl.sheets.layout import ALARM, GREY, NAVY, PALE, RULE
from zcr_xl.sheets.styles import DATE_FORMAT, number_format

Look = Mapping[str, object]

INPUT_TAB, RESULT_TAB = "#E0B000", NAVY

PLAIN: Look = {"font_size": 10, "valign": "vcenter"}
TITLE: Look = {"font_size": 16, "bold": True, "font_color": NAVY}
HEADING: Look = {"font_size": 12, "bold": True, "font_color": NAVY}
QUIET: Look = {"font_size": 9, "font_color": GREY}
LABEL: Look = {"bold": True, "font_color": NAVY}
HEADER: Look = {"bold": True, "font_color": "#FFFFFF", "bg_color": NAVY}
TOTAL: Look = {"bold": True, "bg_color": PALE}
FAULT: Look = {"bold": True, "font_color": ALARM}
LINK: Look = {"font_color": "#0563C1", "underline": 1}
# Quotes keep the General format. In any other, Excel would store a typed 4.3% as a bare 0.043.
INPUT: Look = {"bg_color": "#FFF9DB", "font_color": "#0000C0", "border": 1, "border_color": RULE}

LEFT: Look = {"align": "left"}
RIGHT: Look = {"align": "right"}
CENTRE: Look = {"align": "center"}
INDENT: Look = {"indent": 1}
WRAP: Look = {"text_wrap": True}
TEXT: Look = {"num_format": "@"}
DATE: Look = {"num_format": DATE_FORMAT, **CENTRE}


def number(decimals: int) -> Look:
    return {"num_format": number_format(decimals), **RIGHT}


def percent(decimals: int) -> Look:
    return {"num_format": "0." + "0" * decimals + "%", **RIGHT}
