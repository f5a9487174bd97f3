"""Simulated error rates."""

from collections.abc import Iterable, Sequence
from numbers import Real

from fxpdecoder.errors import FxpError
from fxpdecoder.progress import Progress, silent
from fxpdecoder.simulation.channel import require_ebn0
from fxpdecoder.simulation.counts import SimulatedPoint
from fxpdecoder.simulation.monte_carlo import Limits, simulate_point
from fxpdecoder.study.designs import DesignLike, make_decoder

Points = float | Iterable[float]
DEFAULT_LIMITS = Limits(errors=100, frames=10**7)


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


def checked_points(ebn0_db: Points) -> Sequence[float]:
    points = list(ebn0_db) if isinstance(ebn0_db, Iterable) and not isinstance(ebn0_db, str) else [ebn0_db]
    if not points or not all(isinstance(point, Real) for point in points):
        raise FxpError(f"Eb/N0 must be a number in dB, or a list of them, not {ebn0_db!r}")
    for point in points:
        require_ebn0(float(point))
    return [float(point) for point in points]
