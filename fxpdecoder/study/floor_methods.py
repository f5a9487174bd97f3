"""The three ways of predicting one decoder's floor."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial

from floatref.settling import SETTLING_LIMIT, SettlingDecoder
from fxpdecoder.emulator.decoder import Decoder
from fxpdecoder.errors import FxpError, require_choice
from fxpdecoder.floor.density.inputs import GAIN_MODELS
from fxpdecoder.floor.estimate import FloorEstimate, FloorPoint, Goal
from fxpdecoder.floor.linear import caveats
from fxpdecoder.floor.linear.model import LinearModel
from fxpdecoder.floor.richardson import floor as richardson
from fxpdecoder.floor.sampled import sampler
from fxpdecoder.floor.saturating import caveats as saturating_caveats
from fxpdecoder.floor.saturating.model import SaturatingModel
from fxpdecoder.floor.saturating.setting import Setting
from fxpdecoder.floor.sets.found import FoundSets
from fxpdecoder.lab.capture_writing import write_capture
from fxpdecoder.link.measures import with_measures
from fxpdecoder.simulation.counting import ANY
from fxpdecoder.simulation.counts import SimulatedPoint
from fxpdecoder.simulation.external.decoder import external_name
from fxpdecoder.simulation.failures import FailedFrame
from fxpdecoder.simulation.monte_carlo import PointRun
from fxpdecoder.simulation.store import Store
from fxpdecoder.simulation.workers import Workers
from fxpdecoder.study.density import SOURCES, as_modelled, inputs_of
from fxpdecoder.support.files import PathLike
from fxpdecoder.support.interruption import handing_over
from fxpdecoder.support.progress import Progress

PAPER, SATURATING = MODELS = "paper", "saturating"
_MOST_DEFAULT_CLASSES = 4
# Of the leading class. A set's superset can be rare in the model, and yet be where its failures end.
_LEAST_DEFAULT_SHARE = 0.01


def chosen_model(decoder: Decoder, model: str | None, gains: str | None, inputs: str | None) -> str:
    """Return the paper's model if its assumptions hold or its options are given, unless `model` is named."""
    of_the_paper = "gains" if gains else 'inputs = "gaussian"' if inputs == "gaussian" else None
    if model is None:
        return PAPER if of_the_paper or not any(caveats.broken_assumptions(decoder)) else SATURATING
    require_choice("model", model, MODELS)
    if of_the_paper and model != PAPER:
        raise FxpError(f"{of_the_paper} belongs to the model {PAPER!r}, not to {model!r}")
    return model


@dataclass(frozen=True)
class FloorRun:
    """One decoder with the sets of its code, and each method on them."""

    decoder: Decoder
    found: FoundSets
    wanted_a: int | None
    seed: int
    workers: Workers
    progress: Progress
    count: str = ANY

    def sampled(
        self,
        others: Sequence[FoundSets],
        points: Sequence[float],
        goal: Goal,
        save_failures: PathLike | None = None,
        store: Store | None = None,
    ) -> FloorEstimate:
        """The failures are saved after each point, so that none is lost to a later mishap."""
        method = cache(partial(sampler.Sampler, self.decoder, [self.found, *others], self.seed))
        predicted: list[FloorPoint] = []
        failures: list[tuple[float, list[FailedFrame]]] = []

        def keep(point: FloorPoint, typical: list[FailedFrame]) -> None:
            predicted.append(point)
            failures.append((point.ebn0_db, typical))
            if save_failures is not None:
                write_capture(save_failures, self.decoder, failures)

        def so_far(cut_short: tuple[FloorPoint, list[FailedFrame]] | None = None) -> FloorEstimate:
            if cut_short and cut_short[0].count == self.count:
                keep(*cut_short)
            return self.estimate("sampled", sampler.accuracy_for(self.decoder), (), predicted)

        with handing_over(so_far, also_on_errors=True):
            for ebn0_db in points:
                keep(*method(self.count).estimate(ebn0_db, goal, self.workers, self.progress, store))
                if self.count != ANY:
                    any_bit, _ = method(ANY).estimate(
                        ebn0_db, goal.aside(), self.workers, self.progress, store
                    )
                    predicted[-1] = predicted[-1].with_fer_of(any_bit)
        return so_far()

    def linear(
        self,
        model: LinearModel,
        points: Sequence[float],
        gains: str = GAIN_MODELS[0],
        inputs: str = SOURCES[0],
        simulated: Sequence[SimulatedPoint] = (),
    ) -> FloorEstimate:
        """Check each point against its simulation, running a short one where none is given."""
        known = {point.ebn0_db: point for point in simulated}
        warnings = tuple(caveats.design_warnings(self.decoder, self.found, inputs))

        def predict(ebn0_db: float) -> FloorPoint:
            self.progress("linear model", points.index(ebn0_db) / len(points), f"{ebn0_db:g} dB")
            given = inputs_of(as_modelled(self.decoder.design), ebn0_db, inputs, seed=self.seed)
            point = model.point(ebn0_db, given, gains, self.count)
            if not point.counted:
                return point
            check = known.get(ebn0_db) or self._short_simulation(ebn0_db)
            doubts = caveats.point_warnings(point.counted.value, point.classes[0], check)
            return replace(point, warnings=tuple(doubts))

        return self._point_by_point("linear", caveats.ACCURACY, warnings, map(predict, points), PAPER)

    def saturating(
        self, others: Sequence[FoundSets], points: Iterable[float], inputs: str, jobs: int
    ) -> FloorEstimate:
        """Start from the sets of the `others` searches too, and check each point by a short simulation."""
        model = SaturatingModel([self.found, *others], self.seed, jobs, self.progress)
        factor = saturating_caveats.USUAL_FACTOR

        def predict(ebn0_db: float) -> FloorPoint:
            self.progress(f"model at {ebn0_db:g} dB", 0, "ordinary frames")
            point = model.point(Setting.of(self.decoder, ebn0_db, inputs, self.seed), ebn0_db, self.count)
            modelled = point.counted.value if point.counted else 0
            doubts = caveats.contradictions(modelled, self._short_simulation(ebn0_db), factor, factor)
            return replace(point, warnings=(*point.warnings, *doubts))

        warnings = tuple(saturating_caveats.design_warnings(self.decoder, inputs))
        accuracy = saturating_caveats.ACCURACY
        return self._point_by_point("linear", accuracy, warnings, map(predict, points), SATURATING)

    def _short_simulation(self, ebn0_db: float) -> SimulatedPoint:
        run = PointRun(self.decoder, ebn0_db, self.seed, count=self.count)
        return run.run(caveats.check_limits(self.decoder), self.workers)

    def richardson(
        self, points: Sequence[float], goal: Goal, classes: list[tuple[int, int]] | None, anchor: float | None
    ) -> FloorEstimate:
        """Count the `classes`, or else the linear model's leaders. With an `anchor`, decode there alone."""
        decoder = self.decoder
        design = decoder.design
        if design.is_float and design.c2v_limit is None:
            decoder = SettlingDecoder(design, decoder.code)
            design = replace(design, c2v_limit=SETTLING_LIMIT)
        if classes is None:
            ebn0_db = points[-1] if anchor is None else anchor
            model = LinearModel(decoder.code, self.found)
            modelled = model.point(ebn0_db, inputs_of(as_modelled(design), ebn0_db), count=self.count)
            ranked = sorted(modelled.classes, key=lambda each: -each.fer)[:_MOST_DEFAULT_CLASSES]
            classes = [
                (each.a, each.b) for each in ranked if each.fer >= _LEAST_DEFAULT_SHARE * ranked[0].fer
            ]
        method = richardson.RichardsonFloor(decoder, self.found, classes, self.seed, self.count)
        measured = cache(lambda ebn0_db: method.measure(ebn0_db, goal, self.workers, self.progress))

        def predict(ebn0_db: float) -> FloorPoint:
            at = ebn0_db if anchor is None else anchor
            return method.point(measured(at), ebn0_db, at)

        warnings = tuple(caveats.no_set_warnings(self.found))
        return self._point_by_point("richardson", richardson.ACCURACY, warnings, map(predict, points))

    def _point_by_point(
        self,
        method: str,
        accuracy: str,
        warnings: Sequence[str],
        coming: Iterator[FloorPoint],
        model: str | None = None,
    ) -> FloorEstimate:
        predicted: list[FloorPoint] = []

        def so_far(_: object = None) -> FloorEstimate:
            return replace(self.estimate(method, accuracy, warnings, predicted), model=model)

        with handing_over(so_far):
            for point in coming:
                predicted.append(point)
        return so_far()

    def estimate(
        self, method: str, accuracy: str, warnings: Iterable[str], points: Iterable[FloorPoint]
    ) -> FloorEstimate:
        """Gather the points, with the warnings about the search for sets that every method shares."""
        found = self.found
        doubts = (*caveats.search_warnings(found, self.wanted_a), *warnings)
        external = external_name(self.decoder)
        measured = tuple(with_measures(point, self.decoder.design, point.ebn0_db) for point in points)
        return FloorEstimate(
            method, accuracy, found.max_a, found.max_b, doubts, measured, self.count, external
        )
