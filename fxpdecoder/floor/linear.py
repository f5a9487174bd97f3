"""The floor that the linear state-space model predicts from the sets found in H."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from fxpdecoder.codes.code import Code
from fxpdecoder.floor.anatomy import Anatomy
from fxpdecoder.floor.estimate import FloorClass, FloorPoint
from fxpdecoder.floor.inputs import ModelInputs
from fxpdecoder.floor.sets import FoundSets
from fxpdecoder.floor.state_space import StateSpace
from fxpdecoder.floor.structures import group_by_structure, link_degrees
from fxpdecoder.floor.symmetry import find_symmetry
from fxpdecoder.floor.union import UnionBound


class LinearModel:
    """It depends on the code alone. A design enters through the inputs."""

    def __init__(self, code: Code, found: FoundSets) -> None:
        self._code, self.found = code, found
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
        return np.array([each.failure_probability(inputs, gains) for each in self._systems])[self._system_of]

    def plain_sum(self, inputs: ModelInputs) -> float:
        """Quicker than `point`, since nested sets each count."""
        return float(self._chances(inputs, "modified") @ self.found.weight)

    def point(self, ebn0_db: float, inputs: ModelInputs, gains: str = "modified") -> FloorPoint:
        found = self.found
        if not self._systems:
            return FloorPoint(ebn0_db, None, None, (), ())
        chance = self._chances(inputs, gains)
        added = self._union.contributions(chance)
        total = float(added.sum())
        classes = []
        for (a, b), rows in found.rows_by_class().items():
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
        fer = min(1.0, total)
        ber = fer * sum(each.share * each.a for each in classes) / self._code.n
        return FloorPoint(ebn0_db, fer, ber, tuple(classes), ())
