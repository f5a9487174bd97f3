"""The floor that the linear state-space model predicts from the sets found in H."""

from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from fxpdecoder.codes.code import Code
from fxpdecoder.floor.density.inputs import ModelInputs
from fxpdecoder.floor.estimate import FloorClass, FloorPoint
from fxpdecoder.floor.linear.state_space import StateSpace
from fxpdecoder.floor.linear.union import UnionBound
from fxpdecoder.floor.sets.anatomy import Anatomy
from fxpdecoder.floor.sets.found import FoundSets
from fxpdecoder.floor.sets.permutations import automorphisms
from fxpdecoder.floor.sets.structures import group_by_structure, link_degrees
from fxpdecoder.floor.sets.symmetry import find_symmetry
from fxpdecoder.simulation.counting import ANY, INFORMATION, counted_bits

# Of a set's images, which meet other bit levels than the set does. Chosen by judgement.
_MOST_IMAGES = 12
_NO_INFORMATION_BIT = "None of the sets that were found holds an information bit: use the sampled method."


class LinearModel:
    """It depends on the code alone. A design enters through the inputs."""

    def __init__(self, code: Code, found: FoundSets) -> None:
        self._code = code
        self.found = found
        subgraphs, shapes = group_by_structure(code, found)
        of_shape = [StateSpace.of(subgraph) for subgraph in subgraphs]
        # A set's gain is the mean over its checks, so their order does not matter.
        keys = [
            (shape, tuple(sorted(link_degrees(code, found.members_of(row)))))
            for row, shape in enumerate(shapes)
        ]
        index_of = {key: index for index, key in enumerate(dict.fromkeys(keys))}
        self._systems = [replace(of_shape[shape], check_degrees=degrees) for shape, degrees in index_of]
        self._system_of = np.array([index_of[key] for key in keys], np.intp)
        self._union = UnionBound(found, find_symmetry(code))

    def _chances(self, inputs: ModelInputs, gains: str) -> NDArray[np.float64]:
        if inputs.bit_means is None or inputs.bit_variances is None:
            return np.array([each.failure_probability(inputs, gains) for each in self._systems])[
                self._system_of
            ]
        of_bits = np.array([inputs.bit_means, inputs.bit_variances])
        images = automorphisms(self._code).elements
        images = images[np.random.default_rng(0).permutation(len(images))[:_MOST_IMAGES]]
        chances = np.empty(len(self._system_of))
        for index, system in enumerate(self._systems):
            rows = np.flatnonzero(self._system_of == index)
            members = images[:, self.found.members[rows, : system.a]]
            # Sets of one shape list their bits in different orders, so all get the mean of the sent ones.
            moments = (
                of_bits[:, members].sum(axis=3, keepdims=True) / max(1, system.sent.sum()) * np.ones(system.a)
            )
            chances[rows] = system.failure_chances(inputs, system.gains(inputs, gains), *moments).mean(axis=0)
        return chances

    def _counted_shares(self, count: str) -> NDArray[np.float64]:
        """Return, for each found set, the part of its images that hold a bit that counts."""
        return self._information_shares if count == INFORMATION else np.ones(len(self.found.b))

    @cached_property
    def _information_shares(self) -> NDArray[np.float64]:
        is_information = counted_bits(self._code, INFORMATION)
        images = automorphisms(self._code).elements
        sets = map(self.found.members_of, range(len(self.found.b)))
        return np.array([is_information[images[:, members]].any(axis=1).mean() for members in sets])

    def plain_sum(self, inputs: ModelInputs, count: str = ANY) -> float:
        """Quicker than `point`, since nested sets each count."""
        return float(self._chances(inputs, "modified") * self._counted_shares(count) @ self.found.weight)

    def point(
        self, ebn0_db: float, inputs: ModelInputs, gains: str = "modified", count: str = ANY
    ) -> FloorPoint:
        """Return the union bound over all found sets, with what each class adds to it."""
        found = self.found
        if not self._systems:
            return FloorPoint(ebn0_db, None, None, (), (), count=count)
        chance = self._chances(inputs, gains)
        added = self._union.contributions(chance)
        fer = min(1.0, float(added.sum()))
        sizes = (found.members >= 0).sum(axis=1)
        ber = fer * float(added @ sizes) / (float(added.sum()) or 1) / self._code.n
        shares = self._counted_shares(count)
        if not shares.any():
            return FloorPoint(ebn0_db, fer, None, (), (_NO_INFORMATION_BIT,), count=count)
        chance = chance * shares
        added = added * shares
        total = float(added.sum())
        classes = []
        for (a, b), rows in found.rows_by_class().items():
            if not shares[rows].any():
                continue
            likeliest = Anatomy.of(self._code, found.members_of(rows[chance[rows].argmax()]))
            classes.append(
                FloorClass(
                    a,
                    b,
                    found.count(rows),
                    likeliest.spectral_radius,
                    fer=min(1.0, float(chance[rows] @ found.weight[rows])),
                    share=float(added[rows].sum()) / (total or 1),
                    example=likeliest.bits,
                    kind=likeliest.kind,
                )
            )
        classes.sort(key=lambda each: (-round(each.share, 2), -each.fer))
        info_fer = min(1.0, total) if count == INFORMATION else None
        return FloorPoint(ebn0_db, fer, ber, tuple(classes), (), count=count, info_fer=info_fer)
