"""A CSV file as rows of text, whatever its encoding and separator."""

import codecs
import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path

from zcr_xl.errors import ZcrError
from zcr_xl.inputs.cells.cell_block import SourceRange

# UTF-32's mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_SEPARATORS = "\t;|,"  # a comma comes last, since it is also found inside values
_DECLARED = re.compile(r'"?sep=(.)"?[\r\n]')
_VALUE = re.compile(r"[-+]?[0-9]+,[0-9]+ ?%?|[^\s,;|]+(?: [^\s,;|]+)?")
_KEPT_AS_TEXT = re.compile(r'="(.*)"')  # how a CSV file stops Excel from converting a value
_SAMPLE_ROWS, _SAMPLE_CHARACTERS = 200, 50_000


def read_csv(path: Path, notes: list[str]) -> SourceRange:
    """The file's cells. Row numbers are those that Excel would show."""
    text = _decode(path, notes).removesuffix("\x1a")
    if "\0" in text:
        raise ZcrError(f"{path.name}: this is not a text file. Save the sheet as CSV UTF-8.")
    declared = _DECLARED.match(text)
    sample = text[:_SAMPLE_CHARACTERS]
    separator = declared[1] if declared else max(_SEPARATORS, key=lambda s: _score(sample, s))
    if separator in '"\r ':
        raise ZcrError(f"{path.name}: its sep= line names no separator. Remove that line.")
    rows = islice(_rows(path.name, text, separator), 1 if declared else 0, None)
    return SourceRange(rows, top=2 if declared else 1, split_at_commas=separator == ",")


def _decode(path: Path, notes: list[str]) -> str:
    data = path.read_bytes()
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and data[:200].count(0) > len(data[:200]) // 4:
        encoding = "utf-16-be" if data[:200:2].count(0) > data[1:200:2].count(0) else "utf-16-le"
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding is not None:
            raise ZcrError(
                f"{path.name}: it is damaged, or not the {encoding} that it starts as. Save it "
                "again as CSV UTF-8."
            ) from None
    notes.append(
        f"{path.name} is not UTF-8, so it is read as Windows-1252. If a name looks wrong, save "
        "it as CSV UTF-8."
    )
    return data.decode("cp1252", errors="replace")


def _reader(text: str, separator: str) -> Iterator[list[str]]:
    return csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)


def _score(sample: str, separator: str) -> int:
    """How many cells come out as a word or a number, in the rows that this separator splits."""
    rows = (row for row in islice(_reader(sample, separator), _SAMPLE_ROWS) if len(row) > 1)
    return sum(bool(_VALUE.fullmatch(cell.strip())) for row in rows for cell in row)


def _rows(name: str, text: str, separator: str) -> Iterator[list[str]]:
    # A quote that is never closed swallows the rest of the file, and this last row with it.
    end, number = "\0", 1
    with suppress(csv.Error):  # a cell past the module's limit of 128 kB
        for row in _reader(f"{text}\n{end}", separator):
            if row == [end]:
                return
            if row and row[-1].endswith(end):
                break
            yield [_unwrapped(cell) if cell.startswith("=") else cell for cell in row]
            number += 1
    raise ZcrError(f"{name} row {number}: a quote is never closed, or a cell is vast. Mend it.")


def _unwrapped(cell: str) -> str:
    match = _KEPT_AS_TEXT.fullmatch(cell)
    return match[1] if match else cell
