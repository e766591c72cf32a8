"""The outcome of one check."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Finding:
    """A fact about the machine. It is a fault if it has a remedy."""

    fact: str
    remedy: str | None = None

    def __str__(self) -> str:
        if self.remedy is None:
            return f"ok     {self.fact}"
        return f"FAULT  {self.fact}\n       {self.remedy}"
