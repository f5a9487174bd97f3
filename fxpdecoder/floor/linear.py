"""The floor that the linear state-space model predicts from the sets found in H."""

from collections.abc import Sequence

import numpy as np

from fxpdecoder.emulator.decoder import Decoder
from fxpdecoder.floor import caveats
from fxpdecoder.floor.anatomy import Anatomy
from fxpdecoder.floor.estimate import FloorClass, FloorEstimate, FloorPoint
from fxpdecoder.floor.inputs import measure_inputs
from fxpdecoder.floor.sets import FoundSets
from fxpdecoder.floor.state_space import StateSpace
from fxpdecoder.floor.structures import group_by_structure
from fxpdecoder.floor.symmetry import find_symmetry
from fxpdecoder.floor.union import UnionBound
from fxpdecoder.progress import Progress
from fxpdecoder.simulation.counts import SimulatedPoint
from fxpdecoder.simulation.monte_carlo import PointRun
from fxpdecoder.simulation.workers import Workers


class LinearModel:
    def __init__(self, decoder: Decoder, flooding_twin: Decoder, found: FoundSets, seed: int) -> None:
        """The twin, which may be the decoder itself, gives the model's inputs."""
        self._decoder, self._flooding_twin, self._found, self._seed = decoder, flooding_twin, found, seed
        subgraphs, self._shapes = group_by_structure(decoder.code, found)
        self._systems = [StateSpace.of(subgraph) for subgraph in subgraphs]
        self._union = UnionBound(found, find_symmetry(decoder.code))

    def estimate(
        self,
        points: Sequence[float],
        wanted_a: int | None,
        workers: Workers,
        progress: Progress,
        simulated: Sequence[SimulatedPoint] = (),
    ) -> FloorEstimate:
        """Check each point against its simulation, running a short one where none is given."""
        known = {point.ebn0_db: point for point in simulated}
        limits, predicted = caveats.check_limits(self._decoder), []
        for index, ebn0_db in enumerate(points):
            progress("linear model", index / len(points), f"{ebn0_db:g} dB")
            check = known.get(ebn0_db) or PointRun(self._decoder, ebn0_db, self._seed).run(limits, workers)
            predicted.append(self._point(ebn0_db, check))
        progress("linear model", 1, "")
        warnings = tuple(caveats.design_warnings(self._decoder, self._found, wanted_a))
        reach = self._found.max_a, self._found.max_b
        return FloorEstimate("linear", caveats.ACCURACY, *reach, warnings, tuple(predicted))

    def _point(self, ebn0_db: float, simulated: SimulatedPoint) -> FloorPoint:
        found = self._found
        if not self._systems:
            return FloorPoint(ebn0_db, None, None, (), ())
        inputs = measure_inputs(self._flooding_twin, ebn0_db, self._seed)
        chance = np.array([system.failure_probability(inputs) for system in self._systems])[self._shapes]
        added = self._union.contributions(chance)
        total = float(added.sum())
        classes = []
        for (a, b), rows in found.rows_by_class().items():
            likeliest = Anatomy.of(self._decoder.code, found.members_of(rows[chance[rows].argmax()]))
            alone, share = (
                min(1.0, float(chance[rows] @ found.weight[rows])),
                float(added[rows].sum()) / (total or 1),
            )
            classes.append(
                FloorClass(
                    a,
                    b,
                    found.count(rows),
                    likeliest.spectral_radius,
                    alone,
                    share,
                    likeliest.bits,
                    likeliest.kind,
                )
            )
        classes.sort(key=lambda each: (-round(each.share, 2), -each.fer))
        fer = min(1.0, total)
        ber = fer * sum(each.share * each.a for each in classes) / self._decoder.code.n
        return FloorPoint(
            ebn0_db, fer, ber, tuple(classes), tuple(caveats.point_warnings(fer, classes[0], simulated))
        )
