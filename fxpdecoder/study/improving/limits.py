"""What the user lets a search do: its remedies, its further iterations, and its loss in the waterfall."""

from collections.abc import Iterable
from dataclasses import dataclass

from fxpdecoder.arithmetic.design import Design
from fxpdecoder.arithmetic.remedies.phases import HEAT, QUENCH, RETRY
from fxpdecoder.errors import FxpError, is_number, require_choice, require_integer, require_rate
from fxpdecoder.study.sweep.cost import memory_bits

WEIGHTS = "weights"
THRESHOLD = "threshold"
NONUNIFORM = "nonuniform"
ORDER = "order"
CLIPS = "clips"
WIDER_SUMS = "wider_sums"
WIDER_C2V = "wider_c2v"
HARD_LIMIT = "hard_limit"
USUAL_REMEDIES = (WEIGHTS, THRESHOLD, NONUNIFORM, ORDER, CLIPS, WIDER_SUMS, QUENCH, HEAT, RETRY)
REMEDIES = (*USUAL_REMEDIES, WIDER_C2V, HARD_LIMIT)
"""The last two are tried only on request: one costs message memory, and the other is patented."""
EXTRA_ITERATIONS = 60
"""By default. Tao, Sun and Zhang's heating takes 45, and this leaves room for one more phase."""
WATERFALL_LOSS_DB = 0.05
_MOST_EXTRA_ITERATIONS = 1000

Names = Iterable[str] | str | None


@dataclass(frozen=True)
class SearchLimits:
    """Checked limits."""

    remedies: tuple[str, ...] = USUAL_REMEDIES
    extra_iterations: int = EXTRA_ITERATIONS
    """Beyond the most that the given design takes."""
    waterfall_loss_db: float = WATERFALL_LOSS_DB
    target_fer: float | None = None
    """A rate that is low enough, so that no further remedy is worth its cost."""
    most_memory_bits: int | None = None

    def __post_init__(self) -> None:
        if self.target_fer is not None:
            require_rate("target_fer", self.target_fer)
        require_integer("extra_iterations", self.extra_iterations, 0, _MOST_EXTRA_ITERATIONS)
        if not (is_number(self.waterfall_loss_db) and 0 <= self.waterfall_loss_db <= 10):
            raise FxpError(f"waterfall_loss must be from 0 to 10 dB, not {self.waterfall_loss_db!r:.60}")

    def __contains__(self, remedy: str) -> bool:
        return remedy in self.remedies

    def fits(self, design: Design) -> bool:
        """Whether a design's memory is within the limit."""
        return self.most_memory_bits is None or memory_bits(design) <= self.most_memory_bits


def chosen_remedies(only: Names, allow: Names, forbid: Names) -> tuple[str, ...]:
    """Return the usual remedies or else `only` these, with those to `allow` and without those to `forbid`."""
    wanted = _names(only) | _names(allow)
    forbidden = _names(forbid)
    for name in sorted(wanted & forbidden):
        raise FxpError(f"the remedy {name} is both allowed and forbidden")
    chosen = (wanted | set(USUAL_REMEDIES) if only is None else wanted) - forbidden
    if not chosen:
        raise FxpError(f"no remedy is left to try: choose from {', '.join(REMEDIES)}")
    return tuple(name for name in REMEDIES if name in chosen)


def _names(given: Names) -> set[str]:
    if not isinstance(given, Iterable | None):
        raise FxpError(f"remedies must be a list of names, or text like 'quench,retry'; not {given!r:.60}")
    texts = [given] if isinstance(given, str) else list(() if given is None else given)
    names = {word.lower().replace("-", "_") for text in texts for word in str(text).replace(",", " ").split()}
    names = {NONUNIFORM if name == "non_uniform" else name for name in names}
    for name in sorted(names):
        require_choice("remedy", name, REMEDIES)
    return names
