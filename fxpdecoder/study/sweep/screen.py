"""A quick, rough prediction for a design, good for choosing which ones to measure."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice

from scipy.special import ndtr

from fxpdecoder.arithmetic.design import Design
from fxpdecoder.codes.code import Code
from fxpdecoder.designs import fixed_point
from fxpdecoder.errors import FxpError
from fxpdecoder.floor.density.alphabet import Alphabet
from fxpdecoder.floor.density.discretized import Evolution, evolve
from fxpdecoder.floor.density.ensemble import ensemble_of
from fxpdecoder.floor.density.inputs import MODEL_ITERATIONS, ModelInputs
from fxpdecoder.floor.density.threshold import search
from fxpdecoder.floor.linear.model import LinearModel
from fxpdecoder.link.choice import link_of, shannon_limit_db
from fxpdecoder.simulation.counting import counted_bits
from fxpdecoder.study.sweep.cost import label, memory_bits
from fxpdecoder.support.progress import silent

_WATERFALL_BER = 1e-4
_RESOLUTION_DB = 0.04
_MOST_ITERATIONS = 60
# A coarse grid is enough to place the points of a curve.
_FLOAT_LIMIT = 12.0
_FLOAT_STEPS = 48


def waterfall_spread_db(code: Code) -> float:
    """How far the channel that one frame sees strays from the true one, roughly."""
    return 13 / math.sqrt(len(code.sent))


@dataclass(frozen=True)
class Screening:
    """What the models predict for a design. It only ranks designs, and decides no verdict."""

    design: Design
    """The design, with its code."""
    label: str
    """Its short name in tables."""
    memory_bits: int
    """Its cost, as in `Study.memory_bits`."""
    threshold_db: float | None
    """Of density evolution, within the design's iterations."""
    waterfall_fer: float
    """From the distance to that threshold."""
    single_bit_fer: float
    """From the errors that density evolution leaves."""
    trapping_fer: float
    """From the linear model."""

    @property
    def fer(self) -> float:
        """The sum of the three rates."""
        return self.waterfall_fer + self.single_bit_fer + self.trapping_fer


def screen(design: Design, model: LinearModel, ebn0_db: float, count: str) -> Screening | None:
    """Return None if the words are too wide for density evolution."""
    if not (alphabet := _alphabet(design)):
        return None
    threshold = _threshold(design, alphabet)
    spread = waterfall_spread_db(design.code)
    waterfall = 1.0 if threshold is None else float(ndtr((threshold - ebn0_db) / spread))
    floors = _floors(design, alphabet, model, ebn0_db, count)
    return Screening(design, label(design), memory_bits(design), threshold, waterfall, *floors)


def modelled_floor(design: Design, model: LinearModel, ebn0_db: float, count: str) -> float | None:
    """Return a screening's rate without the waterfall, whose threshold takes nearly all of the time."""
    alphabet = _alphabet(design)
    return min(1.0, sum(_floors(design, alphabet, model, ebn0_db, count))) if alphabet else None


def _alphabet(design: Design) -> Alphabet | None:
    try:
        return Alphabet.exact(fixed_point(design.without_controls()))
    except FxpError:
        return None


def _floors(
    design: Design, alphabet: Alphabet, model: LinearModel, ebn0_db: float, count: str
) -> tuple[float, float]:
    """Return the rates from single bits and from trapping sets."""
    moments = []
    ber = 1.0
    for each in islice(_evolve(design, alphabet, ebn0_db), MODEL_ITERATIONS):
        moments.append(each.moments())
        ber = min(ber, each.information_ber())
    inputs = ModelInputs.of(link_of(design, ebn0_db), design.llr_scale, moments)
    return int(counted_bits(design.code, count).sum()) * ber, model.plain_sum(inputs, count)


def float_threshold(design: Design) -> float:
    """Return the Eb/N0 near which the waterfall of the design in float64 begins."""
    reference = design.as_float()
    code = design.code
    found = _threshold(reference, Alphabet.gridded(reference, code, _FLOAT_LIMIT, _FLOAT_STEPS))
    return shannon_limit_db(design) if found is None else found


def _threshold(design: Design, alphabet: Alphabet) -> float | None:
    def rates(ebn0_db: float) -> Iterable[float]:
        return (each.information_ber() for each in _evolve(design, alphabet, ebn0_db))

    return search(rates, _WATERFALL_BER, shannon_limit_db(design), _RESOLUTION_DB, silent)[0]


def _evolve(design: Design, alphabet: Alphabet, ebn0_db: float) -> Iterator[Evolution]:
    # A protograph takes much longer, but unsent bits need it.
    ensemble = ensemble_of(design.code, protograph=len(design.code.sent) < design.code.n)
    # A layered iteration does about as much as two of flooding.
    iterations = min(design.iterations * (1 + (design.schedule == "layered")), _MOST_ITERATIONS)
    return evolve(ensemble, alphabet, link_of(design, ebn0_db), iterations)
