"""Markets for tests."""

from pathlib import Path

import pytest

PUBLIC_BOOKS = Path(__file__).resolve().parents[3] / "shared" / "books"
needs_public_books = pytest.mark.skipif(
    not PUBLIC_BOOKS.is_dir(), reason="the public markets are not part of the project"
)
