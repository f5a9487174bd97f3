"""Walker's alias method in whole numbers, so that each word has exactly the chance that it was given."""

from collections.abc import Sequence

from fxpdecoder.link.harness.xoroshiro import BITS


def whole_chances(chances: Sequence[float]) -> list[int]:
    """Return each chance in units of 2^-64. The likeliest word takes what the rounding leaves over."""
    units = [round(float(chance) * 2.0**BITS) for chance in chances]
    units[units.index(max(units))] += (1 << BITS) - sum(units)
    return units


def alias_table(units: Sequence[int]) -> tuple[list[int], list[int]]:
    """Return a height and another word for each column. There is a column for each of 2^b words.

    The top b bits of a random number choose a column. The others give its own word if they are below its
    height, and otherwise its other word.
    """
    full = (1 << BITS) // len(units)
    left = list(units)
    heights = [0] * len(units)
    others = list(range(len(units)))
    short = [word for word, count in enumerate(left) if count < full]
    tall = [word for word, count in enumerate(left) if count >= full]
    while short:
        column = short.pop()
        heights[column] = left[column]
        others[column] = donor = tall[-1]
        left[donor] -= full - left[column]
        if left[donor] < full:
            short.append(tall.pop())
    return heights, others
