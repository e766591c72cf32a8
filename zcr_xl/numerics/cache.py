"""A cache bounded by the memory that it holds."""

import threading
from collections.abc import Callable, Hashable
from typing import Generic, TypeVar

from cachetools import LRUCache

Value = TypeVar("Value")


class SizedCache(Generic[Value]):
    """Least recently used values go first. Safe to share between threads.

    A value larger than the whole cache is still kept, alone: it was the dearest to make.
    """

    def __init__(self, most_bytes: int, size: Callable[[Value], int]) -> None:
        self._values: LRUCache[Hashable, Value] = LRUCache(
            most_bytes, lambda value: min(size(value), most_bytes)
        )
        self._lock = threading.Lock()

    def get(self, key: Hashable, make: Callable[[], Value]) -> Value:
        value = self.peek(key)
        if value is None:
            self.put(key, value := make())
        return value

    def peek(self, key: Hashable) -> Value | None:
        with self._lock:
            return self._values.get(key)

    def put(self, key: Hashable, value: Value) -> None:
        with self._lock:
            self._values[key] = value

    def clear(self) -> None:
        with self._lock:
            self._values.clear()
