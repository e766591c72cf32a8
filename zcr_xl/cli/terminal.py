"""Printing tables, messages and progress. No text is ever taken for markup."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager

import rich.progress
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from zcr_xl.cli.text import printable
from zcr_xl.outputs.reports import messages
from zcr_xl.outputs.reports.analysis import Progress
from zcr_xl.outputs.sheets import display
from zcr_xl.outputs.sheets.layout import Rows

_MESSAGE_STYLES = {messages.FAILED: "bold red", messages.WARNING: "yellow", messages.NOTE: "dim"}
_LONGEST_CELL = 48
_UNLIMITED = 10_000
_STEPS_WORTH_A_LINE = 100


class _Console(Console):
    def on_broken_pipe(self) -> None:
        """Rich would exit with status 1, which here means that some trades failed."""
        raise BrokenPipeError


def _console(stderr: bool = False, width: int | None = None) -> Console:
    return _Console(stderr=stderr, width=width, markup=False, emoji=False, highlight=False)


def say(text: str = "", style: str = "") -> None:
    """Print a result, on standard output."""
    _console().print(Text(printable(text), style), soft_wrap=True)


def tell(text: str, style: str = "") -> None:
    """Print a message, on standard error."""
    _console(stderr=True).print(Text(printable(text), style), soft_wrap=True)


def tell_messages(listed: Sequence[messages.Message]) -> None:
    for message in listed:
        tell(f"{message.kind}: {message}", _MESSAGE_STYLES[message.kind])


def table(
    header: Sequence[str], rows: Rows, totals: Rows = (), decimals: Mapping[str, int] | None = None
) -> None:
    """Print a table at its full width: a number that is cut short reads as another number."""
    drawn = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    column_decimals = []
    for column, name in enumerate(header):
        cells = [row[column] for row in (*rows, *totals)]
        style, shown = display.column_style(cells, (decimals or {}).get(name))
        column_decimals.append(shown)
        if style.align == "right":
            drawn.add_column(Text(printable(name)), justify="right", no_wrap=True)
        else:
            drawn.add_column(Text(printable(name)), overflow="fold", max_width=_LONGEST_CELL)
    for number, row in enumerate((*rows, *totals)):
        texts = [Text(printable(text)) for text in map(display.show, row, column_decimals)]
        drawn.add_row(*texts, style="bold" if number >= len(rows) else None)
    _console(width=_UNLIMITED).print(drawn)


def grid(rows: Rows, totals: int = 0) -> None:
    """Print a labelled matrix, all to the same decimal places."""
    header, *body = rows
    names = [str(name) for name in header]
    inner = body[: len(body) - totals]
    column_decimals = display.decimals_for(
        cell for row in inner for cell in row[: len(row) - totals]
    )
    table(names, inner, body[len(inner) :], dict.fromkeys(names, column_decimals))


@contextmanager
def progress() -> Iterator[Progress]:
    """A bar on a terminal. In a log, a line for each stage, and for each tenth of a long one."""
    console = _console(stderr=True)
    if not console.is_terminal:
        yield _Log().update
        return
    columns = (
        rich.progress.TextColumn("{task.description}", markup=False),
        rich.progress.BarColumn(),
        rich.progress.MofNCompleteColumn(),
        rich.progress.TimeElapsedColumn(),
    )
    with rich.progress.Progress(*columns, console=console, transient=True) as bar:
        task = bar.add_task("Reading", total=None)

        def update(stage: str, done: int, total: int) -> None:
            if done == 0:
                bar.reset(task)
            bar.update(task, description=stage, completed=done, total=total)

        yield update


class _Log:
    def __init__(self) -> None:
        self.stage, self.tenths = "", 0

    def update(self, stage: str, done: int, total: int) -> None:
        if stage != self.stage:
            self.stage, self.tenths = stage, 0
            tell(f"{stage}...")
        if total >= _STEPS_WORTH_A_LINE and 10 * done // total > self.tenths:
            self.tenths = 10 * done // total
            tell(f"{stage}: {done:,} of {total:,}")
