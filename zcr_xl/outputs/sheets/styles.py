"""The colours and cell styles of every workbook, whether it is a report or has live formulas."""

from dataclasses import dataclass, fields, replace

NAVY, GREY, LINE_GREY, PALE_BLUE = "#1F3864", "#666F7A", "#BFC7D2", "#E9EEF5"
WHITE, RED, AMBER = "#FFFFFF", "#B42318", "#8A5A00"
HEAT_COLOURS = ("#EE8F80", WHITE, "#74A9E0")  # for negative numbers, zero and positive numbers
SERIES_COLOURS = (NAVY, "#2E75B6", "#2A9D8F", "#D9A21B", "#E76F51", "#8E5EA2", GREY)
INPUT_TAB, RESULT_TAB = "#E0B000", NAVY


@dataclass(frozen=True)
class Style:
    """How a cell looks. Every cell is in Calibri and centred vertically. Colours are #RRGGBB.

    Styles combine with `|`: in `LABEL | RIGHT`, whatever the second one states wins.
    """

    number_format: str | None = None
    align: str | None = None  # left, center or right
    indent: int = 0
    size: float = 10
    bold: bool = False
    underline: bool = False
    colour: str | None = None
    fill: str | None = None
    wrap: bool = False
    line_above: bool = False
    boxed: bool = False

    def stated(self) -> dict[str, object]:
        """The fields that differ from those of a plain cell."""
        values = ((field, getattr(self, field.name)) for field in fields(self))
        return {field.name: value for field, value in values if value != field.default}

    def __or__(self, other: "Style") -> "Style":
        return replace(self, **other.stated())  # type: ignore[arg-type]


PLAIN = Style()
TITLE = Style(size=16, bold=True, colour=NAVY)
HEADING = Style(size=12, bold=True, colour=NAVY)
QUIET = Style(size=9, colour=GREY)
LABEL = Style(bold=True, colour=NAVY)
HEADER = Style(bold=True, colour=WHITE, fill=NAVY)
TOTAL = Style(bold=True, fill=PALE_BLUE)
TOTAL_ROW = TOTAL | Style(line_above=True)
HEADLINE = Style(size=13, bold=True, colour=NAVY, fill=PALE_BLUE, align="right")
FAULT = Style(bold=True, colour=RED)
FAULT_BAND = FAULT | Style(fill="#FDECEA")
WARNING_BAND = Style(colour=AMBER, fill="#FFF6E0")
LINK = Style(colour="#0563C1", underline=True)
# An input keeps the General format. In any other, Excel would store a typed 4.3% as a bare 0.043.
INPUT = Style(colour="#0000C0", fill="#FFF9DB", boxed=True)

LEFT, CENTRE, RIGHT = Style(align="left"), Style(align="center"), Style(align="right")
BOLD, INDENT, WRAP = Style(bold=True), Style(indent=1), Style(wrap=True)
GENERAL = Style(number_format="General")
AS_TEXT = Style(number_format="@")  # Excel keeps whatever is typed into such a cell as text
DATE = Style(number_format="dd-mmm-yyyy", align="center")


def number(decimals: int) -> Style:
    """Numbers with thousands separators, and so many decimal places."""
    return RIGHT | Style(number_format="#,##0." + "0" * decimals if decimals else "#,##0")


def percent(decimals: int) -> Style:
    return RIGHT | Style(number_format="0." + "0" * decimals + "%")
