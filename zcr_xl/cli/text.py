"""Users' text, made safe to print."""


def printable(text: str) -> str:
    """The text with control characters spelt out, so that a cell cannot steer the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text)
