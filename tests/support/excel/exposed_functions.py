"""The worksheet functions as xlwings can call them. A refusal is raised, for a test to catch."""

from functools import wraps

from zcr_xl.excel.ranges import expose
from zcr_xl.worksheet.functions import FUNCTIONS


def _exposed(function):
    """`expose` marks what it is given, so it gets a wrapper and not the function itself."""
    return expose(wraps(function)(lambda *arguments: function(*arguments)))


globals().update({spec.name: _exposed(spec.call) for spec in FUNCTIONS})
