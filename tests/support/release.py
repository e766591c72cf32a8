"""What a release promised, in a form that can be stored and compared."""

import inspect
import json
from pathlib import Path

import zcr_xl
from zcr_xl.cli.arguments import make_parser
from zcr_xl.inputs.setting_cells import READERS
from zcr_xl.worksheet.functions import FUNCTIONS

_STORED = Path(__file__).parents[1] / "release"
FORMAT_1, FORMAT_2 = RELEASES = _STORED / "format_1", _STORED / "format_2"


def stored(release, name):
    return json.loads((release / f"{name}.json").read_text())


def _parameters(function):
    return [
        [p.name, p.kind.name, p.default is not p.empty]
        for p in inspect.signature(function).parameters.values()
    ]


def interface():
    """Every public name. An argument is its name, how it is passed, and whether it is optional."""
    commands = make_parser()._subparsers._group_actions[0].choices
    methods = {f"Pricer.{n}": m for n, m in vars(zcr_xl.Pricer).items() if not n.startswith("_")}
    python = {"load": zcr_xl.load, "from_tables": zcr_xl.from_tables, **methods}
    return {
        "worksheet": {
            spec.name: [[a.name, "POSITIONAL_OR_KEYWORD", a.optional] for a in spec.arguments]
            for spec in FUNCTIONS
        },
        "python": {name: _parameters(f) if callable(f) else [] for name, f in python.items()},
        "names": sorted(zcr_xl.__all__),
        "settings": sorted(READERS),
        "flags": {
            name: sorted(f for action in command._actions for f in action.option_strings)
            for name, command in commands.items()
        },
    }


def key_paths(record, prefix=""):
    """Every key of a JSON document, as in `trades[].vega.net`."""
    if isinstance(record, list):
        return {path for item in record for path in key_paths(item, f"{prefix}[]")}
    if not isinstance(record, dict):
        return set()
    paths = {f"{prefix}.{key}": item for key, item in record.items()}
    return {*paths, *(path for key, item in paths.items() for path in key_paths(item, key))}
