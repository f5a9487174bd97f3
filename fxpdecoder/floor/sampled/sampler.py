"""Estimates one point in rounds: draw from a fixed mixture, add the sets that failures reveal, and tune."""

import copy
import time
from collections.abc import Callable, Sequence
from dataclasses import replace

from fxpdecoder.codes.code import Code
from fxpdecoder.emulator.decoder import Decoder
from fxpdecoder.floor.estimate import FloorPoint, Goal
from fxpdecoder.floor.rates import Rate
from fxpdecoder.floor.sampled import constants
from fxpdecoder.floor.sampled.batches import Batch, Batches
from fxpdecoder.floor.sampled.bit_noise import BitNoise
from fxpdecoder.floor.sampled.checkpoints import Checkpoint
from fxpdecoder.floor.sampled.noise import Noise
from fxpdecoder.floor.sampled.rounds import Rounds
from fxpdecoder.floor.sampled.seeds import add_found_sets, add_modelled_sets, first_templates
from fxpdecoder.floor.sampled.symbol_noise import SymbolNoise
from fxpdecoder.floor.sampled.tuning import Tuner
from fxpdecoder.floor.saturating.model import SaturatingModel
from fxpdecoder.floor.saturating.setting import Setting
from fxpdecoder.floor.sets.found import FoundSets, exhaustive_counts
from fxpdecoder.link.awgn import BpskAwgn
from fxpdecoder.link.choice import link_of
from fxpdecoder.link.measures import with_measures
from fxpdecoder.link.symbols import SymbolLink
from fxpdecoder.simulation.batch_costs import keep_batch_memory
from fxpdecoder.simulation.counting import ANY
from fxpdecoder.simulation.external.decoder import ExternalDecoder, external_name
from fxpdecoder.simulation.failures import FailedFrame
from fxpdecoder.simulation.store import Store
from fxpdecoder.simulation.workers import Workers, worker_count
from fxpdecoder.support.interruption import handing_over
from fxpdecoder.support.progress import Progress

ACCURACY = (
    "The decoder itself was run on noise that is steered towards these sets, towards single bits, and "
    "towards the sets that error impulses and its own failures revealed. The 95 % interval covers sampling "
    "error. It cannot cover a kind of failure of which no frame gave a sign."
)

_OF_AN_EXTERNAL_DECODER = (
    " Every failure that counts is one of the external decoder. Its classes show only the bits that are "
    "wrong in the end, so a failure that oscillates may be listed under another class than its set's."
)

_NOT_TUNED = "The time ran out while the sampler was being tuned. Raise --seconds."
_TOO_MANY_SETS = "There are more sets than the sampler can hold, so the estimate may be low."
_CUT_SHORT = "Ctrl-C ended this point before it reached its precision."


def accuracy_for(decoder: Decoder) -> str:
    """Say what the method covers, and what it leaves out."""
    return ACCURACY + _OF_AN_EXTERNAL_DECODER * bool(external_name(decoder))


class Sampler:
    """Importance sampling of one decoder's failures, starting from the sets of some searches."""

    def __init__(self, decoder: Decoder, searches: Sequence[FoundSets], seed: int, count: str = ANY) -> None:
        self._decoder = decoder
        self._searches = searches
        self._seed = seed
        self._count = count
        self._counts = exhaustive_counts(searches)
        self._seeded = first_templates(decoder.code, searches, count)

    def retargeted(self, decoder: Decoder, seed: int) -> "Sampler":
        """Return a sampler for another decoder of the same code, without seeding its sets again."""
        twin = copy.copy(self)
        twin._decoder = decoder
        twin._seed = seed
        return twin

    def with_sets(self, found: FoundSets) -> "Sampler":
        """Return a sampler that also starts from the sets of one more search."""
        twin = copy.copy(self)
        twin._searches = [*self._searches, found]
        twin._counts = exhaustive_counts(twin._searches)
        twin._seeded = self._seeded.copy()
        add_found_sets(twin._seeded, found, self._count)
        return twin

    def estimate(
        self,
        ebn0_db: float,
        goal: Goal,
        workers: Workers,
        progress: Progress,
        store: Store | None = None,
        watch: Callable[[Batch], None] | None = None,
    ) -> tuple[FloorPoint, list[FailedFrame]]:
        """Also return some failures, chosen as likely as they are on the true channel.

        A `store` keeps the run after each round, and a run that it holds goes on. Ctrl-C hands over both
        results as they stand, if the tuning is over. `watch` is shown every batch.
        """
        keep_batch_memory()
        noise = noise_of(self._decoder, ebn0_db)
        tuner = Tuner(self._seeded.copy(), noise)
        task = f"sampling at {ebn0_db:g} dB"
        progress(task, 0, "")
        rounds = self._rounds(self._decoder, ebn0_db, noise, tuner, workers)
        tally = rounds.tally
        checkpoint = store and Checkpoint(
            store, store.register_decoder(self._decoder, ebn0_db), self._count, self._seed
        )
        earlier_seconds = checkpoint.resume(rounds) if checkpoint else 0.0
        started = time.monotonic()
        seconds = 0.0
        note = "tuning"

        def report(batch: Batch) -> None:
            if watch:
                watch(batch)
            progress(task, (time.monotonic() - started) / goal.seconds, note)

        def result(*own_doubts: str) -> tuple[FloorPoint, list[FailedFrame]]:
            point = tally.point(ebn0_db, self._counts, sum(tuner.templates.images), earlier_seconds + seconds)
            point = with_measures(point, self._decoder.design, ebn0_db)
            doubts = {_NOT_TUNED: rounds.tuned_rounds < 1, _TOO_MANY_SETS: tuner.templates.is_full}
            warnings = (*point.warnings, *(text for text, applies in doubts.items() if applies), *own_doubts)
            return replace(point, warnings=warnings), [frame for _, frame in tally.typical_failures()]

        def is_done() -> bool:
            return bool(tally.frames) and (
                seconds >= goal.seconds or _is_reached(goal, tally.fer(), rounds.tuned_rounds)
            )

        with handing_over(lambda _: result(_CUT_SHORT) if rounds.tuned_rounds >= 1 else None):
            while not is_done():
                has_time = goal.seconds - seconds >= constants.LEAST_SECONDS_TO_MODEL
                if has_time and rounds.number == _round_for_the_model(self._decoder.code):
                    self._ask_the_model(tuner, ebn0_db, workers, progress)
                if not rounds.number and isinstance(self._decoder, ExternalDecoder):
                    rehearsal = self._rounds(self._decoder.emulator, ebn0_db, noise, tuner, workers)
                    rehearsal.rehearse(time.monotonic() + constants.REHEARSAL_PART * goal.seconds, report)
                    rounds.skip_frames_of(rehearsal)
                rounds.run(started + goal.seconds, report)
                seconds = time.monotonic() - started
                fer = tally.fer()
                note = f"{fer.value:.2e} ± {fer.factor - 1:.0%}" if fer.value else note
                if checkpoint or not is_done():
                    rounds.learn()
                if checkpoint:
                    checkpoint.save(rounds, earlier_seconds + seconds)
        return result()

    def _rounds(
        self, decoder: Decoder, ebn0_db: float, noise: Noise, tuner: Tuner, workers: Workers
    ) -> Rounds:
        return Rounds(Batches(decoder, noise, ebn0_db, self._seed, self._count), tuner, workers)

    def _ask_the_model(self, tuner: Tuner, ebn0_db: float, workers: Workers, progress: Progress) -> None:
        decoder = self._decoder
        emulator = decoder.emulator if isinstance(decoder, ExternalDecoder) else decoder
        jobs = min(workers.count, worker_count(None))
        model = SaturatingModel(self._searches, self._seed, jobs, progress)
        setting = Setting.of(emulator, ebn0_db, "decoder", self._seed)
        add_modelled_sets(tuner, model.leading_sets(setting, ebn0_db, self._count))


def noise_of(decoder: Decoder, ebn0_db: float) -> Noise:
    """Return the noise of the decoder's link, ready to be steered."""
    link = link_of(decoder.design, ebn0_db)
    if isinstance(link, SymbolLink):
        return SymbolNoise(decoder, link)
    assert isinstance(link, BpskAwgn)
    return BitNoise(decoder, link)


def _round_for_the_model(code: Code) -> int | None:
    """Return after how many rounds the saturating model names sets and shifts, if it is asked at all."""
    if code.edges >= constants.LONG_CODE_EDGES:
        return 0
    return constants.ROUNDS_BEFORE_THE_MODEL if (code.variable_degrees == 1).sum() > 1 else None


def _is_reached(goal: Goal, fer: Rate, tuned_rounds: int) -> bool:
    """Whether the rate is precise enough, or is clearly on one side of the goal's `versus`."""
    is_tuned = tuned_rounds >= constants.LEAST_TUNED_ROUNDS
    is_precise = fer.factor <= 1 + goal.precision
    if goal.versus is None or not fer.value:
        return is_tuned and is_precise
    # What is still to be found can only raise the rate, so a miss needs no tuning.
    if (
        fer.value / fer.low_factor > goal.versus
        and fer.factor <= constants.ROUGH_FACTOR
        and tuned_rounds >= 1
    ):
        return True
    upper = fer.value * fer.factor
    return is_tuned and upper * (1 if is_precise else constants.FAR_BELOW) <= goal.versus
