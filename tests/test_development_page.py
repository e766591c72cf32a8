"""Each file and name that docs/development.md cites exists."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "zcr_xl"
PAGE = (ROOT / "docs" / "development.md").read_text("utf-8")
PROSE = " ".join(re.sub(r"```.*?```", "", PAGE, flags=re.DOTALL).split())
CITED = set(re.findall(r"`([^`]+)`", PROSE))
# The recipes' own examples, a marker of the tests, and a pattern of names.
NOT_IN_THE_CODE = {*re.findall(r"def (\w+)", PAGE), "slow", "in_x"}


def find(path):
    """A path counts from the project's root or the package's. A bare name may lie deeper."""
    found = [base / path for base in (ROOT, PACKAGE) if (base / path).exists()]
    return found or ([] if "/" in path.rstrip("/") else list(PACKAGE.rglob(path.rstrip("/"))))


def defined_in(path):
    """Its functions, classes, constants, fields and arguments, and the words that it quotes."""
    text = path.read_text("utf-8")
    patterns = (r"\b(?:def|class) (\w+)", r"\b(\w+)(?::| =) ", r'"(\w+)"')
    return {name for pattern in patterns for name in re.findall(pattern, text)}


def test_each_file_exists():
    paths = [text for text in CITED if re.fullmatch(r"\w[\w./]*(/|\.py|\.bas|\.md)", text)]
    assert len(paths) > 40
    assert [path for path in paths if not find(path)] == []


def test_each_name_is_in_the_file_that_is_cited_for_it():
    pairs = re.findall(r"`(\w+)` in `([\w/]+\.py)`", PROSE)
    assert len(pairs) > 15
    for name, path in pairs:
        text = find(path)[0].read_text("utf-8")
        assert re.search(rf"^(?:def |class )?{name}\b", text, re.MULTILINE), (name, path)


def test_each_other_name_is_defined():
    defined = {name for path in PACKAGE.rglob("*.py") for name in defined_in(path)}
    defined |= defined_in(ROOT / "tests" / "worksheet" / "test_functions.py")
    names = {text for text in CITED if text.isidentifier()}
    assert len(names) > 40
    assert names - defined - NOT_IN_THE_CODE == set()
