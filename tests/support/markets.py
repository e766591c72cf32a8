"""The public markets, which are not part of the project."""

import os
from pathlib import Path

import pytest

PUBLIC = Path(__file__).resolve().parents[3] / "shared"
PUBLIC_BOOKS = PUBLIC / "books"


def may_skip(folder):
    """In CI, a test fails if the public data is there but lacks what it needs."""
    return not (folder.is_dir() or (os.environ.get("CI") and folder.parent.is_dir()))


def needs(folder):
    return pytest.mark.skipif(may_skip(folder), reason=f"the public {folder.name} are not here")


needs_public_books = needs(PUBLIC_BOOKS)
