"""The points of --ebn0 and its like: values, lists and ranges."""

import re
from decimal import Decimal, InvalidOperation
from itertools import pairwise

from fxpdecoder.errors import FxpError, notify

_MOST_POINTS = 1000
_COMMA_BETWEEN_DIGITS = re.compile(r"(?<=[0-9]),(?=[0-9])")
_USUAL_FRACTION = re.compile(r"[-+]?[0-9]+,(0|5|00|25|50|75)")


def parse_points(text: str, flag: str = "--ebn0") -> list[float]:
    """Return the points that a text like "3,3.5" or "2:5:0.5" lists.

    A range is start:stop:step. Where the text may be meant otherwise, a notice says how it was read.
    """
    plain = re.sub(r"\s*db\b", "", text.lower()).replace("−", "-")
    plain = re.sub(r"\s*:\s*", ":", re.sub(r"[\[\]]", " ", plain)).strip()
    if _has_decimal_commas(plain):
        plain = _COMMA_BETWEEN_DIGITS.sub(".", plain)
        notify(f"{flag} {text} is read with decimal commas, as {plain}")
    points = [point for part in re.findall(r"[^\s,;]+", plain) for point in _expand(part, flag)]
    if not points:
        raise FxpError(f"{flag} needs a value")
    if _may_have_decimal_commas(plain, points):
        listed = ", ".join(f"{point:g}" for point in points)
        notify(
            f"{flag} {text} is read as the {len(points)} points {listed}{_unit(flag)}, since a comma "
            "separates values; write a decimal point, as in 3.5, in place of a decimal comma"
        )
    return points


def _has_decimal_commas(text: str) -> bool:
    """Semicolons separate the values instead, or a comma as a separator would leave a step of 0."""
    if "." in text or not _COMMA_BETWEEN_DIGITS.search(text):
        return False
    return ";" in text or bool(re.search(r":[-0-9,]+:0,[0-9]", text))


def _may_have_decimal_commas(text: str, points: list[float]) -> bool:
    """A list would hardly be written so: like 3,5 or 4,2, or in no order."""
    if "." in text or not _COMMA_BETWEEN_DIGITS.search(text):
        return False
    rises = all(first < second for first, second in pairwise(points))
    falls = len(points) > 2 and all(first > second for first, second in pairwise(points))
    return bool(_USUAL_FRACTION.fullmatch(text)) or not (rises or falls)


def _expand(part: str, flag: str) -> list[float]:
    try:
        numbers = [Decimal(number) for number in part.split(":")]
    except InvalidOperation:
        numbers = []
    if not 1 <= len(numbers) <= 3 or not all(n.is_finite() and n.adjusted() < 6 for n in numbers):
        raise FxpError(
            f"{flag} takes numbers{_unit(flag) and ' in dB'} and ranges start:stop:step, not {part!r}"
        )
    if len(numbers) == 1:
        return [float(numbers[0])]
    start, stop, step = [*numbers, Decimal(1)][:3]
    fits_as_in_matlab = len(numbers) == 3 and _fits(start, stop=step, step=stop)
    advice = f"for MATLAB's start:step:stop, write {start}:{step}:{stop}"
    if not _fits(start, stop, step):
        cause = f"{flag} {part}: a range is start:stop:step, with a positive step that fits between the two"
        raise FxpError(f"{cause}; {advice}" if fits_as_in_matlab else cause)
    if stop - start >= _MOST_POINTS * step:
        raise FxpError(f"{flag} {part} has more than {_MOST_POINTS} points")
    points = [start + index * step for index in range(int((stop - start) / step) + 1)]
    if fits_as_in_matlab and (step > stop or (step < stop and points[-1] != stop)):
        notify(f"{flag} {part} is read as start:stop:step, so it ends at {points[-1]}{_unit(flag)}; {advice}")
    return list(map(float, points))


def _fits(start: Decimal, stop: Decimal, step: Decimal) -> bool:
    return 0 < step <= stop - start


def _unit(flag: str) -> str:
    return "" if flag == "--crossover" else " dB"
