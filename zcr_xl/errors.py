"""The errors that a user is meant to read."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class ZcrError(ValueError):
    """A refusal whose message names the input, its value, the rule and the remedy."""


def suggest(word: str, known: Iterable[str]) -> str:
    """The remedy for an unknown word: the nearest known one, or else all of them."""
    by_lower = {name.lower(): name for name in known}
    nearest = difflib.get_close_matches(word.lower(), by_lower, n=1)
    if nearest:
        return f"Did you mean {by_lower[nearest[0]]}?"
    return f"Use one of: {', '.join(by_lower.values())}."


@contextmanager
def about(subject: str) -> Iterator[None]:
    """Say what any refusal inside is about."""
    try:
        yield
    except ZcrError as error:
        raise ZcrError(f"{subject}: {error}") from None
