"""How a refusal reaches a cell.

A function that gives numbers raises, and its VBA wrapper shows an Excel error. Where the message
must travel as a value, in place of a handle or of one price among many, it starts with `MARK`.
"""

from collections import deque

from zcr_xl.inputs.cells.cells import MARK as MARK

LONGEST_TEXT = 255  # Excel shows #VALUE! for an array that holds longer text
_latest: deque[str] = deque(maxlen=1)


def clipped(text: str, length: int = LONGEST_TEXT) -> str:
    """The text, cut in the middle if it is too long: a message ends with its remedy."""
    if len(text) <= length:
        return text
    tail = length // 3
    return f"{text[: length - tail - 5]} ... {text[-tail:]}"


def marked(message: str) -> str:
    return clipped(MARK + message)


def remember(message: str) -> None:
    _latest.append(message)


def latest() -> str | None:
    """The last refusal of any worksheet function."""
    return _latest[0] if _latest else None
