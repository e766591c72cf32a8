"""The text of the functions' reference, made from the same help as the Function Wizard shows."""

from zcr_xl.excel.functions.catalogue import FUNCTIONS, FunctionSpec
from zcr_xl.excel.functions.declaration import SHARED_HELP
from zcr_xl.excel.setup.addin.wrappers import GENERATED

_INTRODUCTION = """\
The [guide](README.md#your-own-formulas) has an example. An argument in brackets is optional.
These mean the same wherever they are not described:
"""


def reference_page() -> str:
    head = f"# Worksheet functions\n\n<!-- {GENERATED} -->\n\n{_INTRODUCTION}"
    shared = "".join(f"- `{name}`: {text}\n" for name, text in SHARED_HELP.items())
    return "\n".join([head, shared, *map(_section, FUNCTIONS)])


def _section(spec: FunctionSpec) -> str:
    own = (each for each in spec.arguments if each.help != SHARED_HELP.get(each.name))
    arguments = "\n".join(f"- `{each.name}`: {each.help}" for each in own)
    parts = f"## {spec.name}", f"`={spec.signature}`", spec.help, spec.details, arguments
    return "\n\n".join(filter(None, parts)) + "\n"
