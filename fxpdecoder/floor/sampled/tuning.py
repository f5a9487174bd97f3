"""Fits the next round's mixture to the failures so far. It changes the variance, and never the mean."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from fxpdecoder.floor.sampled import constants
from fxpdecoder.floor.sampled.batches import Batch
from fxpdecoder.floor.sampled.mixture import Mixture, entries_of
from fxpdecoder.floor.sampled.noise import Bins, Noise
from fxpdecoder.floor.sampled.templates import CORE, GUIDED, UNSENT, Templates
from fxpdecoder.floor.sets.anatomy import unlikeliness

_LEARNT = (
    "_fer",
    "_is_guess",
    "settled_rounds",
    "_profile",
    "_histograms",
    "_push",
    "_evidence",
    "_drawn",
    "_hits",
    "_need",
    "_rung_need",
    "_modelled",
)


class Lessons:
    """Sums over the failures of one round."""

    def __init__(self, mixture: Mixture, templates: Templates, bins: Bins) -> None:
        self.mixture = mixture
        self._family = np.array(templates.family)
        families = len(templates.family_class)
        self.frames = 0
        self.weight = 0.0
        self._with_blanks = np.zeros((len(templates.role_family), bins.count + 1))
        self.histograms = self._with_blanks[:, :-1]
        self.drawn, self.hits, self.credit, self.squared_credit = np.zeros((4, families))
        self.template_moments = np.zeros(len(templates))
        self.rung_moments = np.zeros(len(mixture.rung_chances))

    def add(self, batch: Batch) -> None:
        """Credit each failure of a batch to the templates and rungs that could have drawn it."""
        sources = batch.sources.template
        failed = sources[batch.failing]
        weighed = batch.weighed
        self.frames += len(sources)
        self.weight += weighed.weight.sum()
        np.add.at(self.drawn, self._family[sources[sources >= 0]], 1)
        np.add.at(self.hits, self._family[failed[(failed >= 0) & (weighed.weight > 0)]], 1)
        self.rung_moments += weighed.weight**2 @ weighed.rung_shares
        row, place = np.nonzero(
            (weighed.credits.share > constants.LEAST_CREDIT) & (weighed.weight[:, np.newaxis] > 0)
        )
        template, element, share = (array[row, place] for array in weighed.credits)
        credit = weighed.weight[row] * share
        np.add.at(self.template_moments, template, weighed.weight[row] * credit)
        np.add.at(self.credit, self._family[template], credit)
        np.add.at(self.squared_credit, self._family[template], credit**2)
        layout = self.mixture.layout
        index, entry = entries_of(layout, template)
        seen = batch.seen.bins[row[index], self.mixture.group.elements[element[index], layout.bits[entry]]]
        np.add.at(
            self._with_blanks.ravel(), layout.roles[entry] * self._with_blanks.shape[1] + seen, credit[index]
        )


class Tuner:
    """Keeps each role's noise profile and each component's share of the frames, from round to round."""

    def __init__(self, templates: Templates, noise: Noise) -> None:
        self.templates = templates
        self.bins = bins = noise.bins
        self.rungs = len(noise.ladder)
        self._profiles = noise.profiles
        self._steering = noise.steering
        self._fer = np.inf
        self._is_guess = False
        self.settled_rounds = 0
        """Since the first family, the bits of least degree, has failed or has been tried at full scale."""
        # For each role:
        self._profile = np.zeros(0, np.int32)
        self._histograms = np.zeros((0, bins.count))
        # For each family:
        self._push = np.zeros(0, int)
        self._evidence, self._drawn, self._hits = np.zeros((3, 0))
        # The root of each component's part of the estimate's second moment, were it given all frames:
        self._need = np.zeros(0)
        self._rung_need = np.zeros(self.rungs)
        # A model's rate for each of the first templates, which then get half of the exploring:
        self._modelled = np.zeros(0)

    def state(self) -> dict[str, NDArray]:
        """Return all that has been learnt, for `restore`."""
        return {name.lstrip("_"): np.asarray(getattr(self, name)) for name in _LEARNT}

    def restore(self, arrays: Mapping[str, NDArray]) -> None:
        """Go on from the `state` of a tuner with the same templates."""
        for name in _LEARNT:
            array = arrays[name.lstrip("_")]
            setattr(self, name, array if array.ndim else array.item())

    def guide(self, rates: NDArray, shifts: Mapping[int, Mapping[int, float]]) -> None:
        """Take a model's rate for each template, and the mean noise of each bit of the guided ones."""
        self._grow()
        self._modelled = rates
        for number, of_bit in shifts.items():
            for bit, role in self.templates.steered_roles(number).items():
                if of_bit.get(bit, 0) < 0:
                    self._profile[role] = self._profiles.nearest(-of_bit[bit], 1)

    def mixture(self, exploring: float, rung_costs: NDArray) -> Mixture:
        """Spread the share `exploring` of the time over all families, and the rest where it helps most.

        `rung_costs` are those of a frame, over that of a template's.
        """
        self._grow()
        templates = self.templates
        layout = self.templates.layout()
        family = np.array(templates.family)
        images = np.array(templates.images, float)
        in_family = images / np.bincount(family, images)[family]
        cost = np.array([unlikeliness(a, b) for a, b in templates.family_class])
        prior = np.empty(len(cost))
        prior[np.argsort(cost, kind="stable")] = (np.arange(len(cost)) + constants.RANK_OFFSET) ** -0.5
        explored = np.append(in_family * prior[family] / prior.sum(), np.zeros(self.rungs))
        if self._modelled.any():
            favoured = _extended(self._modelled, len(explored)) ** constants.MODELLED_POWER
            explored = (explored + favoured / favoured.sum()) / 2
        defensive = np.append(np.zeros(len(family)), np.full(self.rungs, 1 / self.rungs))
        # A template with few failures of its own is judged by its family's.
        own = (self._evidence / (self._evidence + constants.OWN_EVIDENCE * np.bincount(family)))[family]
        typical = np.bincount(family, self._need**2)[family] * in_family
        need = np.append(
            np.sqrt(own * self._need**2 + (1 - own) * typical), self._rung_need * np.sqrt(rung_costs)
        )
        needed = need / need.sum() if need.any() else explored
        chances = constants.LADDER_SHARE * defensive + (1 - constants.LADDER_SHARE) * (
            exploring * explored + (1 - exploring) * needed
        )
        chances[len(family) :] /= rung_costs
        chances /= chances.sum()
        profile_at = self._profile[layout.roles]
        return Mixture(
            self._steering,
            templates.group,
            layout,
            profile_at,
            chances[len(family) :],
            chances[: len(family)],
            constants.HEAVY * self._fer / chances[: len(family)].sum(),
            int(
                np.searchsorted(
                    self.bins.boundaries[1:],
                    -max(constants.NOISY, constants.NOISY_MARGINS * self.bins.margin),
                )
            ),
        )

    def learn(self, lessons: Lessons) -> None:
        """Share the frames out anew, fit the families that failed, and push those that did not."""
        mixture = lessons.mixture
        self._fer = min(2 * self._fer, lessons.weight / lessons.frames or np.inf)
        if self._is_guess:
            self._rescale_needs(lessons)
        for need, moments, chances in (
            (self._need, lessons.template_moments, mixture.template_chances),
            (self._rung_need, lessons.rung_moments, mixture.rung_chances),
        ):
            need += (1 - constants.NEED_MEMORY) * (np.sqrt(moments * chances / lessons.frames) - need)
        family, kind = self._roles(len(self._profile))
        per_credit = lessons.credit / np.maximum(lessons.squared_credit, np.finfo(float).tiny)
        kept = np.where(lessons.credit > 0, constants.MEMORY, 1)
        self._evidence = kept * self._evidence + per_credit * lessons.credit
        self._histograms *= kept[family, np.newaxis]
        self._histograms += per_credit[family, np.newaxis] * lessons.histograms
        self._fit(
            np.flatnonzero(((self._evidence >= constants.LEAST_EVIDENCE) & (lessons.credit > 0))[family])
        )

        self._drawn += lessons.drawn
        self._hits += lessons.hits
        judged = self._drawn >= constants.FRAMES_TO_JUDGE
        idle = (
            judged
            & (self._hits <= constants.LEAST_HIT_RATE * self._drawn)
            & (self._evidence < constants.LEAST_EVIDENCE)
        )
        if self.settled_rounds or (
            judged[0] and (not idle[0] or constants.PUSHES[self._push[0]].full_scales == 1)
        ):
            self.settled_rounds += 1
        self._push[idle] = np.minimum(self._push[idle] + 1, len(constants.PUSHES) - 1)
        self._drawn[judged] = 0
        self._hits[judged] = 0
        self._profile = np.where(
            idle[family] & (kind != GUIDED), self._pushed()[family, kind], self._profile
        ).astype(np.int32)

    def doubt(self) -> None:
        """Keep what has been learnt as a mere guess, which the failures of another decoder soon outweigh."""
        self._grow()
        family, kind = self._roles(len(self._profile))
        is_fitted = self._evidence >= constants.LEAST_EVIDENCE
        # A family that does not fail here must be pushed again, so none keeps enough evidence to prevent it.
        kept = np.minimum(1, constants.GUESS_EVIDENCE / np.maximum(self._evidence, 1e-9))
        self._evidence *= kept
        self._histograms *= kept[family, np.newaxis]
        self._push[:] = 0
        self._drawn[:] = 0
        self._hits[:] = 0
        self._profile = np.where(
            is_fitted[family] | (kind == GUIDED), self._profile, self._pushed()[family, kind]
        ).astype(np.int32)
        self._fer = np.inf
        self._is_guess = True
        self.settled_rounds = 0

    def _rescale_needs(self, lessons: Lessons) -> None:
        """Needs are in proportion to the rate, and that of the guess may be off by orders of magnitude."""
        mixture = lessons.mixture
        seen = np.sqrt(lessons.template_moments * mixture.template_chances / lessons.frames).sum()
        seen += np.sqrt(lessons.rung_moments * mixture.rung_chances / lessons.frames).sum()
        guessed = self._need.sum() + self._rung_need.sum()
        if seen and guessed:
            self._need *= seen / guessed
            self._rung_need *= seen / guessed
        self._is_guess = not seen

    def _pushed(self) -> NDArray[np.int32]:
        """Return each family's profile for each kind of role, until failures have taught a better one."""
        sizes = (a for a, _ in self.templates.family_class)
        pairs = list(zip(sizes, self._push.tolist(), strict=False))
        profiles = {pair: self._pushed_profiles(*pair) for pair in set(pairs)}
        return np.array([profiles[pair] for pair in pairs], np.int32)

    def _pushed_profiles(self, a: int, push: int) -> tuple[int, ...]:
        margins, part, share = constants.PUSHES[push]
        bins = self.bins
        shift = max(margins * bins.margin, part * bins.full_scale * min(1, 2 / a))
        return (
            self._profiles.nearest(shift, 1),
            self._profiles.nearest(constants.HALO_SHIFT * bins.margin, share),
            0,
            0,
        )

    def _fit(self, roles: NDArray) -> None:
        """Choose the likeliest profile for the weighted failures: the cross-entropy method."""
        family, kind = (array[roles] for array in self._roles(len(self._profile)))
        histograms = self._histograms[roles]
        present = self._profiles.chances[self._profile[roles]]
        pooled = np.zeros((len(self._push), self.bins.count))
        np.add.at(pooled, family[kind == CORE], (histograms + constants.POOL_INERTIA * present)[kind == CORE])
        pooled /= np.maximum(pooled.sum(axis=1, keepdims=True), 1e-9)
        prior = np.where(
            kind[:, np.newaxis] == CORE, constants.POOLING * pooled[family], constants.HALO_INERTIA * present
        )
        self._profile[roles] = self._profiles.likeliest(histograms + prior) * (kind != UNSENT)

    def _grow(self) -> None:
        """Make room for the templates that were added since the last round."""
        templates = self.templates
        known = len(self._profile)
        self._need = _extended(self._need, len(templates))
        self._push, self._evidence, self._drawn, self._hits = (
            _extended(array, len(templates.family_class))
            for array in (self._push, self._evidence, self._drawn, self._hits)
        )
        family, kind = self._roles(len(templates.role_family))
        self._histograms = _extended(self._histograms, len(family))
        self._profile = np.append(self._profile, self._pushed()[family, kind][known:]).astype(np.int32)

    def _roles(self, count: int) -> tuple[NDArray, NDArray]:
        return np.array(self.templates.role_family[:count]), np.array(self.templates.role_kind[:count])


def _extended(array: NDArray, length: int) -> NDArray:
    return np.concatenate([array, np.zeros((length - len(array), *array.shape[1:]), array.dtype)])
