"""Simulated error rates, trapping sets and the predicted floor."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from numbers import Real

from fxpdecoder.codes.loading import CodeLike, load_code
from fxpdecoder.emulator.decoder import Decoder
from fxpdecoder.errors import FxpError, suggestion
from fxpdecoder.floor.estimate import FloorEstimate
from fxpdecoder.floor.linear import LinearModel
from fxpdecoder.floor.search import DEFAULT_SECONDS, search_sets
from fxpdecoder.floor.sets import SetCensus
from fxpdecoder.progress import Progress, silent
from fxpdecoder.simulation.channel import require_ebn0, require_information, require_seed
from fxpdecoder.simulation.counts import SimulatedPoint
from fxpdecoder.simulation.monte_carlo import Limits, simulate_point
from fxpdecoder.study.designs import DesignLike, make_decoder

Points = float | Iterable[float]
DEFAULT_LIMITS = Limits(errors=100, frames=10**7)
_METHODS = ("linear",)


def simulate(
    design: DesignLike,
    ebn0_db: Points,
    *,
    errors: int | None = None,
    frames: int | None = None,
    seconds: float | None = None,
    seed: int = 0,
    jobs: int | None = None,
    engine: str = "vector",
    progress: Progress = silent,
) -> tuple[SimulatedPoint, ...]:
    """Send random codewords over BPSK and AWGN, and count the failures at each Eb/N0.

    A point ends at the first limit that it reaches. With none given, they are 100 errors and 10⁷ frames.
    """
    points, limits = checked_points(ebn0_db), Limits(errors, frames, seconds)
    limits = DEFAULT_LIMITS if limits == Limits() else limits
    decoder = make_decoder(design, engine)
    return tuple(simulate_point(decoder, point, limits, seed, jobs, progress) for point in points)


def find_sets(
    code: CodeLike,
    *,
    max_a: int | None = None,
    max_b: int | None = None,
    seconds: float = DEFAULT_SECONDS,
    jobs: int | None = None,
    progress: Progress = silent,
) -> SetCensus:
    """Count the connected leafless elementary trapping sets. Omitted limits are chosen for the code."""
    return search_sets(load_code(code), max_a, max_b, seconds, jobs, progress).census(max_a)


def predict_floor(
    design: DesignLike,
    ebn0_db: Points,
    *,
    method: str = "linear",
    max_a: int | None = None,
    max_b: int | None = None,
    seed: int = 0,
    jobs: int | None = None,
    progress: Progress = silent,
) -> FloorEstimate:
    """Predict the error floor from the code's trapping sets. Read the result's warnings."""
    if method not in _METHODS:
        raise FxpError(f"unknown method {method!r}: {suggestion(str(method), _METHODS)}")
    points = checked_points(ebn0_db)
    return linear_model(make_decoder(design), max_a, max_b, seed, jobs, progress).estimate(
        points, max_a, jobs, progress
    )


def linear_model(
    decoder: Decoder, max_a: int | None, max_b: int | None, seed: int, jobs: int | None, progress: Progress
) -> LinearModel:
    require_seed(seed)
    require_information(decoder.code)
    found = search_sets(decoder.code, max_a, max_b, jobs=jobs, progress=progress)
    return LinearModel(decoder, make_decoder(replace(decoder.design, schedule="flooding")), found, seed)


def checked_points(ebn0_db: Points) -> Sequence[float]:
    points = list(ebn0_db) if isinstance(ebn0_db, Iterable) and not isinstance(ebn0_db, str) else [ebn0_db]
    if not points or not all(isinstance(point, Real) for point in points):
        raise FxpError(f"Eb/N0 must be a number in dB, or a list of them, not {ebn0_db!r}")
    for point in points:
        require_ebn0(float(point))
    return [float(point) for point in points]
