"""Handles: text in a cell that stands for curves, a model or trades.

A handle ends with a digest of its inputs. So a changed input changes the text, which makes Excel
recalculate what depends on it, and no handle can ever resolve to another object. The inputs are
kept, packed small. What is built from them is kept only for the few that were used last, and is
built again when needed.

Each function runs on a thread of its own, which may still be ending when the next begins. So a
lock guards every cache here.
"""

import hashlib
import pickle
import re
import threading
import zlib
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

from cachetools import LRUCache

from zcr_xl.errors import ZcrError
from zcr_xl.excel.functions.refusals import LONGEST_TEXT

Inputs = TypeVar("Inputs")
Built = TypeVar("Built")

INPUT_BYTES = 32_000_000  # for each kind of handle: over 10,000 edits of a 90-quote matrix
BUILT_BYTES = 100_000_000
MOST_BUILT = 16
_MOST_COUNTED_BYTES = BUILT_BYTES * 2 // 5  # so that two models fit, whatever their size
_ENTRY_BYTES = 500  # what Python spends on an entry beyond its content
_HANDLE = re.compile(r"(Curves|Model|Trades): .*#([0-9a-f]{16})", re.DOTALL)


def _counted_bytes(built: Any) -> int:
    """The bytes that an object counts for, bounded so that from 2 to `MOST_BUILT` are kept."""
    return min(max(getattr(built, "nbytes", 0), BUILT_BYTES // MOST_BUILT), _MOST_COUNTED_BYTES)


_lock = threading.Lock()  # even a look-up needs it, because that reorders a cache
_built: LRUCache[str, Any] = LRUCache(BUILT_BYTES, _counted_bytes)


@dataclass(frozen=True)
class Packed(Generic[Inputs]):
    """A compressed value with its digest. The digest is of its repr, which must show all of it."""

    digest: str
    data: bytes = field(repr=False)

    @classmethod
    def of(cls, value: Inputs) -> "Packed[Inputs]":
        digest = hashlib.blake2b(ascii(value).encode(), digest_size=8).hexdigest()
        return cls(digest, zlib.compress(pickle.dumps(value), 1))

    def unpack(self) -> Inputs:
        value: Inputs = pickle.loads(zlib.decompress(self.data))  # only ever our own bytes
        return value


def _size(packed: Packed[Any]) -> int:
    return len(packed.data) + _ENTRY_BYTES


class InputStore(Generic[Inputs]):
    """The inputs of every handle of one kind. When it is full, the least recently used go."""

    def __init__(self, kind: str) -> None:
        self.kind = kind
        self.packed: LRUCache[str, Packed[Inputs]] = LRUCache(INPUT_BYTES, _size)
        _stores[kind] = self

    def put(self, inputs: Inputs) -> str:
        """Keep the inputs, and give their digest."""
        packed = Packed.of(inputs)
        with _lock:
            self.packed[packed.digest] = packed
        return packed.digest

    def find(self, digest: str) -> Packed[Inputs] | None:
        with _lock:
            return self.packed.get(digest)

    def get(self, digest: str) -> Inputs:
        packed = self.find(digest)
        if packed is None:
            raise ZcrError(
                f"The handle {self.kind} #{digest} is not known: Python has restarted, or the "
                "text was pasted as a value. Press Recalculate on the ZCR tab, or Ctrl+Alt+F9."
            )
        return packed.unpack()


_stores: dict[str, InputStore[Any]] = {}


def build_once(digest: str, build: Callable[[], Built]) -> Built:
    """The curves or the model of this digest. `build` is called only if they are not cached."""
    with _lock:
        found: Built | None = _built.get(digest)
    if found is None:
        found = build()
        with _lock:
            _built[digest] = found
    return found


def make_room() -> None:
    """Drop old curves and models before a calibration, which is when most memory is in use."""
    with _lock:
        while _built.currsize > BUILT_BYTES - _MOST_COUNTED_BYTES:
            _built.popitem()


def handle_text(kind: str, summary: str, digest: str) -> str:
    """The handle that a cell shows. A long summary is cut short, and the digest never is."""
    room = LONGEST_TEXT - len(f"{kind}:  #{digest}")
    more = "... See ZcrInfo."
    shown = summary if len(summary) <= room else summary[: room - len(more)] + more
    return f"{kind}: {shown} #{digest}"


def parse(cell: object) -> tuple[str, str] | None:
    """The kind and the digest of a handle, or None for any other cell."""
    match = _HANDLE.fullmatch(cell) if isinstance(cell, str) else None
    return (match[1], match[2]) if match else None


def is_lost(cell: object) -> bool:
    """Whether the cell is a handle whose inputs are gone. If not, they count as just used."""
    handle = parse(cell)
    return handle is not None and _stores[handle[0]].find(handle[1]) is None


def forget_built() -> None:
    """Drop all curves and models. Their handles stay good."""
    with _lock:
        _built.clear()


def forget() -> None:
    """Drop everything, as a restart of Python does."""
    forget_built()
    with _lock:
        for store in _stores.values():
            store.packed.clear()
