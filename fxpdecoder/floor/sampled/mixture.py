"""One fixed mixture of tilted distributions: draws frames from it, and weighs those that fail.

A failure's weight is p / Σ α q over the components that answer for it, or zero if it was drawn from another.
The ladder answers for every failure, and a template's image for those that trap its anchors and most of its
core. Since that depends on the frame alone, the mean weight is the frame error rate however the sets overlap.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import logsumexp

from fxpdecoder.floor.sampled.noise import Plan, Seen, Steering
from fxpdecoder.floor.sampled.templates import Layout
from fxpdecoder.floor.sets.permutations import PermutationGroup
from fxpdecoder.support.compiled import kernel, step

# These were chosen by judgement. A failure that an image does not answer for is left to the others and to the
# ladder, so they change the variance and the time, but not the mean.
# An image does not answer for noise that it makes this unlikely on its core, which saves its halo's sum.
_LEAST_CORE_LOG_RATIO = -4.0
# Nor if, judged by its core, it is so much less likely than the images before it to have drawn the frame.
_LEAST_LOG_SHARE = -7.0
# Nor for a failure that traps less of its core. A lower share lightens more failures, and takes longer.
_LEAST_COVER = 0.6
# How many images one failure can teach.
_CREDITS = 12
# With QAM, a frame takes the image whose bits its codeword makes frail. It chooses among a run of so many,
_RIVALS = 64
# and this share of the frames chooses blindly, which bounds the weight of a failure on a sturdy image.
_BLIND_SHARE = 0.25


class Sources(NamedTuple):
    """The component of the mixture that drew each of some frames."""

    template: NDArray[np.int64]
    """If the frame came from the ladder, this is -1 less its rung."""
    element: NDArray[np.int64]
    """Which of the group's permutations was applied to the template."""

    def rows(self, rows: NDArray) -> "Sources":
        return Sources(self.template[rows], self.element[rows])


class Credits(NamedTuple):
    """For each failure, the images that were likeliest to draw it, and the chance that each did."""

    template: NDArray
    """A row for each failure, with a column for each image."""
    element: NDArray
    """The permutation that makes the image."""
    share: NDArray
    """The chance; 0 in a column that is not used."""


class Weighed(NamedTuple):
    """A row for each failure."""

    weight: NDArray[np.float64]
    """What each failure adds to the estimate."""
    worth: NDArray[np.float64]
    """The same, but not zeroed where the failure's own source does not answer for it."""
    rung_shares: NDArray[np.float64]
    """The chance that each rung of the ladder drew it."""
    credits: Credits
    """Likewise, for the likeliest images of templates."""


@dataclass(frozen=True)
class Mixture:
    """The distribution of one round: a ladder of worse channels, and noise steered on templates."""

    steering: Steering
    """Of the link's noise."""
    group: PermutationGroup
    """Gives the images of a template, which are all equally likely unless their bits differ in frailty."""
    layout: Layout
    """The templates."""
    profile_at: NDArray[np.int32]
    """For each entry of `layout.bits`."""
    rung_chances: NDArray[np.float64]
    """That a frame comes from each rung."""
    template_chances: NDArray[np.float64]
    """Likewise, from each template. The two arrays sum to 1."""
    heavy: float
    """A failure that would weigh more is searched again, with its noisy bits counted as trapped."""
    noisy_bins: int
    """A bit is noisy if its bin is below this."""

    def plan(
        self, frames: int, frailties_of: Callable[[NDArray], NDArray], random: np.random.Generator
    ) -> tuple[Sources, Plan]:
        """Choose the source of each frame: first those of the templates, and then those of each rung.

        `frailties_of` gives `Noise.frailties` for the numbers of some frames.
        """
        rungs = len(self.rung_chances)
        layout = self.layout
        counts = random.multinomial(frames, np.append(self.template_chances, self.rung_chances))
        template = np.repeat(np.arange(len(self.template_chances)), counts[:-rungs])
        sources = np.append(template, np.repeat(-1 - np.arange(rungs), counts[-rungs:]))
        element = random.integers(len(self.group), size=frames)
        frailties = frailties_of(np.arange(len(template)))
        if frailties.shape[1]:
            picks = random.random(len(template))
            _choose_images(
                self.group.elements, layout, template, frailties, picks, np.empty(_RIVALS), element
            )
        on_seam = np.flatnonzero(layout.only_element[template] >= 0)
        element[on_seam] = layout.only_element[template[on_seam]]
        counts[-rungs] += len(template)
        frame, entry = entries_of(layout, template)
        bits = self.group.elements[element[frame], layout.bits[entry]]
        return Sources(sources, element), Plan(counts[-rungs:], frame, bits, self.profile_at[entry])

    def weigh(self, sources: Sources, seen: Seen, trapped: NDArray[np.bool_]) -> Weighed:
        """Weigh some failures. `trapped` has an empty row for one in the waterfall."""
        weighed = self._weigh(sources, seen, trapped)
        # Some failures wander off the set that caused them.
        rows = np.flatnonzero(weighed.worth > self.heavy)
        heavy = seen.rows(rows)
        is_noisy = heavy.bins[:, : trapped.shape[1]] < self.noisy_bins
        again = self._weigh(sources.rows(rows), heavy, trapped[rows] | is_noisy)
        for whole, part in zip((*weighed[:-1], *weighed.credits), (*again[:-1], *again.credits), strict=True):
            whole[rows] = part
        return weighed

    def _weigh(self, sources: Sources, seen: Seen, trapped: NDArray[np.bool_]) -> Weighed:
        count = len(trapped)
        group = self.group
        shape = count, _CREDITS
        credits = Credits(np.zeros(shape, np.int32), np.zeros(shape, np.int32), np.full(shape, -np.inf))
        log_sum = np.full(count, -np.inf)
        answered = sources.template < 0
        with np.errstate(divide="ignore"):
            log_chances = np.log(
                self.template_chances / np.where(self.layout.only_element < 0, len(group), 1)
            )
        tables = _Tables(
            group.elements,
            group.root,
            group.arrivals_start,
            group.arrivals,
            self.steering,
            self.profile_at,
            log_chances,
            np.zeros(len(self.steering.axis_of) + 1, np.int64),
            np.empty(_RIVALS),
        )
        _sum_images(tables, self.layout, sources, seen, trapped, log_sum, answered, credits)
        rung_terms = np.log(self.rung_chances) + seen.rung_log_ratios
        total = np.logaddexp(log_sum, logsumexp(rung_terms, axis=1))[:, np.newaxis]
        worth = np.exp(-total[:, 0])
        credits = credits._replace(share=np.exp(credits.share - total))
        return Weighed(worth * answered, worth, np.exp(rung_terms - total), credits)


def entries_of(layout: Layout, templates: NDArray) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """List the bits of these templates, by their index in `templates` and in the layout."""
    sizes = np.diff(layout.start)[templates]
    index = np.repeat(np.arange(len(templates)), sizes)
    return index, np.arange(len(index)) + (layout.start[templates] - sizes.cumsum() + sizes)[index]


class _Tables(NamedTuple):
    elements: NDArray
    root: NDArray
    arrivals_start: NDArray
    arrivals: NDArray
    steering: Steering
    profile_at: NDArray
    log_chances: NDArray
    claims: NDArray
    """For each axis, the number of the last image that steered it; and at the end that of the present one."""
    rival_odds: NDArray
    """Scratch space."""


@kernel
def _sum_images(
    tables: _Tables,
    layout: Layout,
    sources: Sources,
    seen: Seen,
    trapped_rows: NDArray,
    log_sum: NDArray,
    answered: NDArray,
    credits: Credits,
) -> None:
    """Try each trapped bit as the image of a first anchor."""
    for row in range(len(log_sum)):
        noise = seen.bins[row], seen.symbols[row]
        trapped = trapped_rows[row]
        best_core = -math.inf
        for bit in range(len(trapped)):
            if not trapped[bit]:
                continue
            root = tables.root[bit]
            for element in tables.arrivals[tables.arrivals_start[bit] : tables.arrivals_start[bit + 1]]:
                image = tables.elements[element]
                place = layout.rooted_start[root]
                while place < layout.rooted_start[root + 1]:
                    listed = layout.anchors[np.uint64(place)]
                    if not trapped[np.uint32(image[listed[0]])]:
                        place = listed[3]
                        continue
                    place = place + 1
                    template = listed[2]
                    if not trapped[np.uint32(image[listed[1]])]:
                        continue
                    if layout.only_element[template] >= 0 and layout.only_element[template] != element:
                        continue
                    term = _core_term(tables, layout, template, image, noise, trapped)
                    if term > best_core + _LEAST_LOG_SHARE:
                        best_core = max(best_core, term)
                        halo = layout.start[template] + layout.steered_size[template]
                        term += _log_ratio(tables, layout, image, noise, halo, layout.start[template + 1])
                        if seen.frailties.shape[1] and layout.only_element[template] < 0:
                            odds = tables.rival_odds
                            _odds_of_rivals(
                                tables.elements, layout, template, element, seen.frailties[row], odds
                            )
                            term += math.log(odds[element % _RIVALS])
                        larger = max(term, log_sum[row])
                        smaller = min(term, log_sum[row])
                        log_sum[row] = larger + math.log1p(math.exp(smaller - larger))
                        answered[row] |= template == sources.template[row] and element == sources.element[row]
                        _offer(credits, row, template, element, term)


@kernel
def _choose_images(
    elements: NDArray,
    layout: Layout,
    templates: NDArray,
    frailties: NDArray,
    picks: NDArray,
    odds: NDArray,
    chosen: NDArray,
) -> None:
    """Replace each evenly `chosen` element by one of its rivals."""
    for frame in range(len(templates)):
        count = _odds_of_rivals(elements, layout, templates[frame], chosen[frame], frailties[frame], odds)
        left = picks[frame] * count - odds[0]
        rival = 0
        while left > 0 and rival + 1 < count:
            rival += 1
            left -= odds[rival]
        chosen[frame] += rival - chosen[frame] % _RIVALS


@step
def _odds_of_rivals(
    elements: NDArray, layout: Layout, template: int, element: int, frailties: NDArray, odds: NDArray
) -> int:
    """Note the chance of each element of this one's run, over an even chance. Return their number."""
    first = element - element % _RIVALS
    count = min(_RIVALS, len(elements) - first)
    core = layout.bits[layout.start[template] : layout.start[template] + layout.core_size[template]]
    total = 0.0
    for rival in range(count):
        image = elements[first + rival]
        product = 1.0
        for bit in core:
            product *= frailties[np.uint32(image[np.uint32(bit)])]
        odds[rival] = product
        total += product
    for rival in range(count):
        odds[rival] = _BLIND_SHARE + (1 - _BLIND_SHARE) * odds[rival] * count / total
    return count


@step
def _core_term(
    tables: _Tables,
    layout: Layout,
    template: int,
    image: NDArray,
    noise: tuple[NDArray, NDArray],
    trapped: NDArray,
) -> float:
    """Return ln(α q / p) on the core and the leaves, or -inf if the image does not answer for the failure."""
    first = layout.start[template]
    covered = 0
    for entry in range(np.uint64(first), np.uint64(first + layout.core_size[template])):
        covered += trapped[np.uint32(image[np.uint32(layout.bits[entry])])]
    if covered < _LEAST_COVER * layout.core_size[template]:
        return -math.inf
    tables.claims[-1] += 1
    on_core = _log_ratio(tables, layout, image, noise, first, first + layout.steered_size[template])
    if on_core < _LEAST_CORE_LOG_RATIO:
        return -math.inf
    return tables.log_chances[template] + on_core


@step
def _log_ratio(
    tables: _Tables, layout: Layout, image: NDArray, noise: tuple[NDArray, NDArray], first: int, end: int
) -> float:
    bins, symbols = noise
    steering = tables.steering
    total = 0.0
    if not len(symbols):
        for entry in range(np.uint64(first), np.uint64(end)):
            seen = bins[np.uint32(image[np.uint32(layout.bits[entry])])]
            total += steering.log_ratios[np.uint32(tables.profile_at[entry]), seen]
        return total
    claims = tables.claims
    for entry in range(np.uint64(first), np.uint64(end)):
        profile = np.uint32(tables.profile_at[entry])
        copy = image[np.uint32(layout.bits[entry])] if profile else -1
        while copy >= 0:
            axis = steering.axis_of[copy]
            if axis >= 0 and claims[axis] != claims[-1]:
                claims[axis] = claims[-1]
                total += steering.log_ratios[profile, bins[copy]] - steering.log_norms[profile, symbols[copy]]
            copy = steering.next_copy[copy]
    return total


@step
def _offer(credits: Credits, row: int, template: int, element: int, term: float) -> None:
    least = 0
    for place in range(_CREDITS):
        least = place if credits.share[row, place] < credits.share[row, least] else least
    if term > credits.share[row, least]:
        credits.template[row, least] = template
        credits.element[row, least] = element
        credits.share[row, least] = term
