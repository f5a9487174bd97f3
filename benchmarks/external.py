"""The sampled floor of a shared library, beside its Monte Carlo rate, where the design is a poor guess at it.

Each library is the C model of a hidden design. The sampler gets only the library, and a guess that shares
its code and quantizer. Monte Carlo runs the hidden design in the fast emulator, which gives the library's
bits. Prints a Markdown table, and exits with 1 if a point is off by more than 1.5 times. Needs a C compiler.
"""

import subprocess
import sys
import warnings
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import fxpdecoder as fxp
from floor_points import LAYERED, OFFSET, SCALED
from sampled import MOST_FACTOR

DECODERS = Path(__file__).parents[1] / "examples" / "decoders"
ERRORS = 200


class Point(NamedTuple):
    """A hidden decoder, and where to measure it."""

    label: str
    source: str | Path
    keys: dict[str, Any]
    ebn0_db: float
    count: str = "any"


POINTS = (
    Point("minsum − 0.5, layered, 4-bit c2v", "tanner-155", OFFSET | LAYERED | {"c2v_bits": 4}, 6.5),
    Point("minsum − 0.5, layered, 5-bit c2v", "tanner-155", OFFSET | LAYERED | {"c2v_bits": 5}, 6.5),
    Point("minsum − 0.5, layered", "ieee802.11n-648-1/2", OFFSET | LAYERED, 4.0),
    Point(
        "phi with `c2v_limit = 4`, layered",
        "ieee802.16e-576-1/2",
        LAYERED | {"rule": "phi", "c2v_limit": 4},
        4.0,
    ),
    Point("minsum × 0.75, layered, 5-bit c2v", "margulis-2640", SCALED | LAYERED | {"c2v_bits": 5}, 3.0),
    Point("`labrador`", DECODERS / "labrador.toml", {}, 4.5),
    Point("`srsran-4g`", DECODERS / "srsran-4g.toml", {}, 4.0, "information"),
    Point("`srsran-project`", DECODERS / "srsran-project.toml", {}, 4.0, "information"),
    Point("`dshekhalev`", DECODERS / "dshekhalev.toml", {}, 3.75),
)


def library_of(design: fxp.Design, folder: Path) -> Path:
    """Build the design's C model."""
    fxp.export_c_model(design, folder)
    subprocess.run(["make", "--silent", "-C", folder, "library"], check=True)
    return folder / "libldpc_model.so"


def compare(point: Point, folder: Path) -> bool:
    """Print the point's row, and return whether the sampled rate is within `MOST_FACTOR`."""
    hidden = fxp.load_design(point.source, **point.keys)
    guess = fxp.Design(hidden.code, format=hidden.format, rule="boxplus", schedule="flooding")
    library = library_of(hidden, folder)
    (sampled,) = fxp.predict_floor(guess, point.ebn0_db, count=point.count, external=library).points
    (own,) = fxp.predict_floor(guess, point.ebn0_db, count=point.count, seconds=5).points
    (simulated,) = fxp.simulate(hidden, point.ebn0_db, errors=ERRORS, count=point.count, seed=1)
    rate = "fer" if point.count == "any" else "info_fer"
    value, low, high = (getattr(sampled, rate + ending) for ending in ("", "_low", "_high"))
    ratio = value / getattr(simulated, rate)
    print(
        f"| {hidden.code.name} | {point.label} | {point.ebn0_db} | {getattr(own, rate):.1e} "
        f"| {getattr(simulated, rate):.2e} | {value:.2e} [{low:.2e}, {high:.2e}]"
        f"{' (!)' * bool(sampled.warnings)} | {ratio:.2f} | {sampled.diagnostics.seconds:.0f} |",
        flush=True,
    )
    return 1 / MOST_FACTOR <= ratio <= MOST_FACTOR


if __name__ == "__main__":
    warnings.simplefilter("ignore", fxp.FxpNotice)
    print("| Code | The library | dB | The guess | Simulated | Sampled | Ratio | Seconds |")
    print("|---|---|--:|--:|--:|---|--:|--:|")
    with TemporaryDirectory() as name:
        agreed = [compare(point, Path(name, str(number))) for number, point in enumerate(POINTS)]
    sys.exit(not all(agreed))
