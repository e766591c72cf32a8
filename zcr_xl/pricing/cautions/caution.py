"""A remark on a number, with the money that it puts in doubt."""

from typing import NamedTuple

from zcr_xl.pricing.valuation import Valuation

TOO_NOISY = 0.2  # noise, as a share of the number that it is in
_MODEL_DOUBT = 0.05  # of a trade's value, where a limit of the model has no estimate of its own


class Caution(NamedTuple):
    """It is a warning where it can move the number materially, and otherwise a note."""

    text: str
    is_warning: bool = True
    stake: float | None = None  # None until it is known: see `with_stake`

    def with_stake(self, valuation: Valuation) -> "Caution":
        stake = _MODEL_DOUBT * whole_value(valuation) if self.stake is None else abs(self.stake)
        return self._replace(stake=stake)


def if_noisy(what: str, value: float, noise: float) -> list[Caution]:
    """A warning for a difference of simulated prices that is lost in their noise."""
    text = f"Its {what} is uncertain by about {amount(noise)}. Four times the paths would halve it."
    return [Caution(text, stake=noise)] if noise > TOO_NOISY * abs(value) else []


def whole_value(valuation: Valuation) -> float:
    """What is at stake if the trade is not what was meant: its option, or its larger side."""
    swap, option = valuation.unit_value.swap, valuation.unit_value.option
    sides = (0.0,) if valuation.trade.enters else (swap.clip(0).sum(), -swap.clip(None, 0).sum())
    return valuation.size * float(max(abs(option), *sides))


def amount(money: float) -> str:
    """A sum for a sentence. A small one keeps its digits."""
    return f"{money:,.0f}" if abs(money) >= 100 else f"{money:.3g}"
