"""`ends_when`: which leg's dates it is tested on, and what caps the last coupon."""

from collections.abc import Iterator, Sequence

from zcr_xl.errors import ZcrError
from zcr_xl.trades.dated import Ending, Leg
from zcr_xl.trades.formula.nodes import Formula, Operation, Positive, Total, has, multiples, walk


def ending_of(condition: Formula, last_coupon: str, legs: Sequence[Leg]) -> Ending:
    """The ending, tested on the dates of the side whose total it reads.

    Failing that it is the structured side, and then the one with fewer periods.
    """
    ends: dict[str, list[object]] = {}
    for leg in legs:
        ends.setdefault(leg.name, []).extend(period.end for period in leg.periods)
    totalled = {node.leg for node in walk(condition) if isinstance(node, Total)}
    structured = {leg.name for leg in legs if leg.shape is None or leg.shape.kinks}
    watched = min(
        ends, key=lambda name: (name not in totalled, name not in structured, len(ends[name]))
    )
    for name, own in ends.items():
        if missed := [day for day in ends[watched] if day not in set(own)]:
            raise ZcrError(
                f"the trade could end with the {watched} leg's period on {missed[0]}, which is "
                f"inside a period of the {name} leg. Set {name}_frequency so that its periods "
                "end then too."
            )
    targets = tuple(_targets(condition)) if last_coupon == "capped" else ()
    return Ending(condition, watched, targets)


def _targets(condition: Formula) -> Iterator[tuple[str, float]]:
    """Each leg whose total ends the trade by reaching a fixed level, and that level."""
    match condition:
        case Operation("or", left, right):
            yield from _targets(left)
            yield from _targets(right)
            return
        case Positive(margin):
            match [(part, size) for part, size in multiples(margin) if part is not None]:
                case [(Total(leg), size)] if size > 0:
                    yield leg, -sum(n for part, n in multiples(margin) if part is None) / size
                    return
    if has(condition, Total):
        raise ZcrError(
            "it sets no one target at which to cap the last coupon. Write it like total >= 13%, "
            "or set last_coupon to full."
        )
