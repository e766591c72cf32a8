import pytest

from tests.support.markets import may_skip


@pytest.mark.parametrize(
    ("ci", "present", "skips"),
    [
        ("true", "", True),
        ("true", "public", False),
        ("", "public", True),
        ("", "public/books", False),
    ],
)
def test_ci_skips_only_where_there_is_no_public_data(tmp_path, monkeypatch, ci, present, skips):
    monkeypatch.setenv("CI", ci)
    (tmp_path / present).mkdir(parents=True, exist_ok=True)
    assert may_skip(tmp_path / "public" / "books") == skips
