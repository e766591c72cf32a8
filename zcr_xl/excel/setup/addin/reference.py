"""The text of `docs/functions.md`, made from the same help as the Function Wizard shows."""

from zcr_xl.excel.functions.catalogue import FUNCTIONS, FunctionSpec
from zcr_xl.excel.setup.addin.wrappers import GENERATED

_INTRODUCTION = """\
Three functions make a vega grid. `ZcrCurves` builds the curves, `ZcrCalibrate` fits the model to a
vol matrix, and `ZcrVega` gives the risk of some trades on that model. The first two return a
handle: text in a cell, which the other functions take as an argument. The
[guide](guide.md#your-own-formulas) has an example, and says what to do about errors.

An argument in brackets is optional. [Books](books.md) gives the layout of each range, and
[settings](settings.md) lists what `options` takes.
"""


def reference_page() -> str:
    index = "".join(
        f"| [{spec.name}](#{spec.name.lower()}) | {_in_table(spec.help)} |\n" for spec in FUNCTIONS
    )
    head = (
        f"# Worksheet functions\n\n<!-- {GENERATED} -->\n\n{_INTRODUCTION}\n"
        f"| Function | What it gives |\n|---|---|\n{index}"
    )
    return "\n".join([head, *map(_section, FUNCTIONS)])


def _section(spec: FunctionSpec) -> str:
    rows = "".join(f"| `{each.name}` | {_in_table(each.help)} |\n" for each in spec.arguments)
    text = "\n\n".join(filter(None, (spec.help, spec.details)))
    return (
        f"## {spec.name}\n\n```\n={spec.signature}\n```\n\n{text}\n\n"
        f"| Argument | Meaning |\n|---|---|\n{rows}"
    )


def _in_table(text: str) -> str:
    return text.replace("|", "\\|")
