"""The three ways of predicting one decoder's floor."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache

from floatref.settling import SETTLING_LIMIT, SettlingDecoder
from fxpdecoder.emulator.decoder import Decoder
from fxpdecoder.files import PathLike
from fxpdecoder.floor import caveats
from fxpdecoder.floor.estimate import FloorEstimate, FloorPoint, Goal
from fxpdecoder.floor.inputs import GAIN_MODELS
from fxpdecoder.floor.linear import LinearModel
from fxpdecoder.floor.richardson import floor as richardson
from fxpdecoder.floor.sampled import sampler
from fxpdecoder.floor.sets import FoundSets
from fxpdecoder.progress import Progress
from fxpdecoder.simulation.counts import SimulatedPoint
from fxpdecoder.simulation.monte_carlo import PointRun
from fxpdecoder.simulation.workers import Workers
from fxpdecoder.study.captures.writing import write_capture
from fxpdecoder.study.density import SOURCES, model_inputs

_MOST_DEFAULT_CLASSES = 4
# Of the leading class. A set's superset can be rare in the model, and yet be where its failures end.
_LEAST_DEFAULT_SHARE = 0.01


@dataclass(frozen=True)
class FloorRun:
    """One decoder with the sets of its code, and each method on them."""

    decoder: Decoder
    found: FoundSets
    wanted_a: int | None
    seed: int
    workers: Workers
    progress: Progress

    def sampled(
        self, revealed: FoundSets, points: Sequence[float], goal: Goal, save_failures: PathLike | None = None
    ) -> FloorEstimate:
        method = sampler.Sampler(self.decoder, self.found, revealed, self.seed)
        results = [method.estimate(point, goal, self.workers, self.progress) for point in points]
        if save_failures is not None:
            write_capture(save_failures, self.decoder, [(point.ebn0_db, frames) for point, frames in results])
        return self.estimate("sampled", sampler.ACCURACY, (), (point for point, _ in results))

    def linear(
        self,
        model: LinearModel,
        points: Sequence[float],
        gains: str = GAIN_MODELS[0],
        inputs: str = SOURCES[0],
        simulated: Sequence[SimulatedPoint] = (),
    ) -> FloorEstimate:
        """Check each point against its simulation, running a short one where none is given."""
        decoder, known, predicted = self.decoder, {point.ebn0_db: point for point in simulated}, []
        for index, ebn0_db in enumerate(points):
            self.progress("linear model", index / len(points), f"{ebn0_db:g} dB")
            point = model.point(
                ebn0_db, model_inputs(decoder.design, ebn0_db, source=inputs, seed=self.seed), gains
            )
            if point.fer is not None:
                check = known.get(ebn0_db) or PointRun(decoder, ebn0_db, self.seed).run(
                    caveats.check_limits(decoder), self.workers
                )
                point = replace(
                    point, warnings=tuple(caveats.point_warnings(point.fer, point.classes[0], check))
                )
            predicted.append(point)
        warnings = caveats.design_warnings(decoder, self.found, inputs)
        return self.estimate("linear", caveats.ACCURACY, warnings, predicted)

    def richardson(
        self, points: Sequence[float], goal: Goal, classes: list[tuple[int, int]] | None, anchor: float | None
    ) -> FloorEstimate:
        decoder, design = self.decoder, self.decoder.design
        if design.is_float and design.c2v_limit is None:
            decoder, design = SettlingDecoder(design, decoder.code), replace(design, c2v_limit=SETTLING_LIMIT)
        if classes is None:
            ebn0_db = points[-1] if anchor is None else anchor
            modelled = LinearModel(decoder.code, self.found).point(ebn0_db, model_inputs(design, ebn0_db))
            ranked = sorted(modelled.classes, key=lambda each: -each.fer)[:_MOST_DEFAULT_CLASSES]
            classes = [
                (each.a, each.b) for each in ranked if each.fer >= _LEAST_DEFAULT_SHARE * ranked[0].fer
            ]
        method, results = richardson.RichardsonFloor(decoder, self.found, classes, self.seed), []
        measured = cache(lambda ebn0_db: method.measure(ebn0_db, goal, self.workers, self.progress))
        for point in points:
            at = point if anchor is None else anchor
            results.append(method.point(measured(at), point, at))
        return self.estimate("richardson", richardson.ACCURACY, caveats.no_set_warnings(self.found), results)

    def estimate(
        self, method: str, accuracy: str, warnings: Iterable[str], points: Iterable[FloorPoint]
    ) -> FloorEstimate:
        doubts = (*caveats.search_warnings(self.found, self.wanted_a), *warnings)
        return FloorEstimate(method, accuracy, self.found.max_a, self.found.max_b, doubts, tuple(points))
