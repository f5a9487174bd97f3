"""Our sampled floors and failure classes beside those that others measured, most of them on FPGAs.

The designs follow the papers as far as those describe them, and nothing is tuned to their results. So this
only prints a Markdown table, in about ten minutes on two cores.
"""

import argparse
import warnings
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import fxpdecoder as fxp
from floor_points import LAYERED, PLAIN, Point, with_interval
from fxpdecoder.floor.estimate import FloorClass

ZHANG = {"iterations": 200, "clipping": "twos_complement"}
PHI = ZHANG | {"rule": "phi"}
SECONDS = 40
PRECISION = 0.25


class Share(NamedTuple):
    """The part of the failures that a paper found in some classes."""

    pairs: tuple[tuple[int, int], ...]
    published: str

    def beside(self, classes: Sequence[FloorClass]) -> str:
        """Return the classes, our share, and theirs in brackets."""
        ours = sum(each.share for each in classes if (each.a, each.b) in self.pairs)
        return f"{' '.join(f'({a},{b})' for a, b in self.pairs)} {ours:.0%} [{self.published}]"


class Row(NamedTuple):
    """One published point."""

    source: str
    decoder: str
    point: Point
    shares: tuple[Share, ...] = ()
    rate: str = ""


def share(published: str, *pairs: tuple[int, int]) -> Share:
    """Return the share of these classes together."""
    return Share(pairs, published)


def zhang_rows() -> Iterator[Row]:
    """Z. Zhang et al., IEEE Trans. Commun. 57(11), 2009, and ICC 2007."""
    ethernet = "ieee802.3an"
    for ebn0_db, published in ((5.2, "92 of 94"), (5.4, "42 of 44")):
        point = Point(ethernet, "Q4.2", ebn0_db, PHI | {"phi_zero": 4})
        yield Row("Zhang 2009", "Q4.2 phi, `phi_zero = 4`", point, (share(published, (8, 8)),))
    point = Point(ethernet, "Q3.2", 5.2, PHI)
    yield Row("Zhang 2009", "Q3.2 phi", point, (share("18 of 142", (8, 8)),), "BER about 4.5e-8")
    for ebn0_db, published in ((5.6, "91 of 221"), (5.8, "30 of 59"), (6.0, "15 of 22")):
        point = Point("array-47-5", "Q4.2", ebn0_db, ZHANG | PLAIN)
        yield Row("Zhang 2009", "Q4.2 minsum", point, (share(published, (8, 6)),))
    for zero, published in ((3.5, "45 of 58"), (4.25, "48 of 58"), (4.75, "38 of 58")):
        point = Point("array-47-5", "Q4.2", 6.2, PHI | {"phi_zero": zero})
        yield Row("Zhang 2007", f"Q4.2 phi, `phi_zero = {zero}`", point, (share(published, (4, 8)),))


def tao_rows() -> Iterator[Row]:
    """Tao, Sun and Zhang, IEEE Trans. Circuits Syst. I 66(10), 2019. The decoder is our guess."""
    shares = share("53 %", (3, 2), (4, 1), (5, 1), (5, 2)), share("18 %", (1, 2), (1, 3), (2, 3), (2, 4))
    for ebn0_db in (5.0, 5.8):
        point = Point("ieee802.11n-1944-5/6", "Q5.0", ebn0_db, PLAIN | LAYERED | {"minsum_offset": 1})
        yield Row("Tao 2019", "Q5.0 minsum − 1, layered", point, shares)


def tolouei_rows(mackay: str | None) -> Iterator[Row]:
    """Tolouei and Banihashemi, IEEE Commun. Lett. 18(1), 2014. Their clip may be of y or of the LLR."""
    wimax = PLAIN | LAYERED | {"minsum_offset": 1, "iterations": 20}
    for of_y in (True, False):
        clipped = "y" if of_y else "the LLR"
        point = quantized("ieee802.16e-2304-1/2", 2.4, wimax, bits=6, clip=4, of_y=of_y)
        yield Row(
            "Tolouei 2014", f"6-bit minsum − 1 step, layered, {clipped} clipped at 4", point, rate="3e-6"
        )
        if mackay:
            point = quantized(mackay, 4.6, PLAIN | {"iterations": 100}, bits=5, clip=5.5, of_y=of_y)
            shares = share("673 of 1000", (6, 2)), share("240", (8, 2)), share("52", (10, 2))
            yield Row("Tolouei 2014", f"5-bit minsum, {clipped} clipped at 5.5", point, shares)


def quantized(
    code: str, ebn0_db: float, settings: dict[str, Any], bits: int, clip: float, of_y: bool
) -> Point:
    """Return the point whose words cut ±clip into 2^bits - 1 equal intervals."""
    llr_of_y = 4 * fxp.load_code(code).rate * 10 ** (ebn0_db / 10)
    step = 2 * clip / (2**bits - 1) * (llr_of_y if of_y else 1)
    return Point(code, f"Q{bits}.0", ebn0_db, settings | {"llr_scale": 1 / step})


def print_row(row: Row) -> None:
    """Sample the row's point, and set it beside what was published."""
    point = row.point
    (ours,) = fxp.predict_floor(point.design(), point.ebn0_db, precision=PRECISION, seconds=SECONDS).points
    rate = with_interval(ours.counted) + " (!)" * bool(ours.warnings)
    rate += f"; BER {ours.ber:.1e}" if row.rate.startswith("BER") else ""
    shares = "; ".join(each.beside(ours.classes) for each in row.shares)
    leaders = ", ".join(f"({each.a},{each.b}) {each.share:.0%}" for each in ours.classes[:2])
    cells = row.source, point.code, row.decoder, point.ebn0_db, rate, row.rate, shares, leaders
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--mackay", metavar="FILE", help="MacKay's (1008,504) code")
    mackay = parser.parse_args().mackay
    warnings.simplefilter("ignore", fxp.FxpNotice)
    print("| Source | Code | Decoder | dB | Our FER | Theirs | Our share [theirs] | Our leading classes |")
    print("|---|---|---|--:|---|---|---|---|")
    for each in (*zhang_rows(), *tao_rows(), *tolouei_rows(mackay)):
        print_row(each)
