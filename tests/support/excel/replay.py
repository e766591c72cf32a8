"""Calls a stored workbook's ZCR formulas again, on the cells that they name."""

import re
from functools import cache

from openpyxl.formula import Tokenizer
from openpyxl.utils import range_boundaries

from tests.support.excel.workbook_cells import formulas, opened
from zcr_xl.inputs.cells.cell_block import SourceRange
from zcr_xl.worksheet import functions


class Replay:
    def __init__(self, path):
        self.stored = opened(path.read_bytes(), values=True)
        self._written = opened(path.read_bytes())
        self.formulas = {
            (sheet.title, place): found
            for sheet in self._written
            for place, found in formulas(sheet).items()
            if re.search(r"Zcr(?!Why)", found[0])
        }
        self.result = cache(self._result)

    def _result(self, sheet, place):
        """The value of the outermost ZCR call in a cell's formula."""
        tokens = Tokenizer(self.formulas[sheet, place][0]).items
        first = next(n for n, token in enumerate(tokens) if token.value.startswith("Zcr"))
        return self._call(sheet, tokens[first].value, iter(tokens[first + 1 :]))

    def _call(self, sheet, opening, tokens):
        arguments = []
        for token in tokens:
            if token.subtype == "CLOSE":
                break
            if token.subtype == "OPEN":
                arguments.append(self._call(sheet, token.value, tokens))
            elif token.subtype == "TEXT":
                arguments.append(token.value[1:-1])
            elif token.subtype == "RANGE":
                arguments.append(self._cells(sheet, token.value))
        return getattr(functions, opening.removesuffix("("))(*arguments)

    def _cells(self, sheet, reference):
        if reference in self._written.defined_names:
            ((sheet, reference),) = self._written.defined_names[reference].destinations
        left, top, right, bottom = range_boundaries(reference)
        cells, top = self.stored[sheet], top or 1
        if (sheet, (top - 1, left - 1)) in self.formulas:
            return self.result(sheet, (top - 1, left - 1))
        bottom = min(bottom or cells.max_row, cells.max_row)
        rows = list(cells.iter_rows(top, bottom, left, right, values_only=True))
        return SourceRange(rows, top, left, sheet)
