"""Runs the comparison or the search, and picks the design that the rest of the study describes."""

import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from fxpdecoder.arithmetic.design import Design
from fxpdecoder.floor.linear.model import LinearModel
from fxpdecoder.simulation.counts import SimulatedPoint
from fxpdecoder.study.sweep import answer
from fxpdecoder.study.sweep.bench import Bench
from fxpdecoder.study.sweep.candidate import MEETS, Candidate
from fxpdecoder.study.sweep.cost import cost, label
from fxpdecoder.study.sweep.findings import Choice
from fxpdecoder.study.sweep.judge import Judge
from fxpdecoder.study.sweep.request import Request
from fxpdecoder.study.sweep.rescue import starting_point, with_remedies
from fxpdecoder.study.sweep.screen import modelled_floor, screen
from fxpdecoder.study.sweep.search import Search
from fxpdecoder.study.sweep.space import Space
from fxpdecoder.study.sweep.waterfall import Grid, Waterfalls
from fxpdecoder.support.interruption import handing_over

# Fractions of the budget.
_ONE_GLANCE = 0.0025
_ALL_LOSSES = 0.06
_LOSSES_END = 0.66
_REMEDIES_END = 0.56
# With remedies, the search for widths runs as if this were the whole budget.
_WIDTHS_SHARE = 0.6
_REFERENCE_ERRORS = 30
# A clip can help a short code a little, so float64 must miss by this much to rule out every format.
_BEYOND_HELP = 3
# A correction such as min-sum's works differently once it is rounded, so its float64 twin is a weak bound.
_BEYOND_HELP_IF_APPROXIMATE = 100


def choose(
    request: Request, bench: Bench, model: LinearModel, grid: Grid, ebn0_db: float
) -> tuple[Choice, Design]:
    """Return the comparison and the design to describe. Ctrl-C hands over a `Choice` of those measured."""
    space = request.space
    target = request.target_fer
    seconds = request.seconds
    glance = min(_ONE_GLANCE * bench.clock.budget, seconds)
    waterfalls = Waterfalls(bench, grid, glance)
    search = Search(
        space,
        partial(screen, model=model, ebn0_db=ebn0_db, count=bench.count),
        Judge(bench, waterfalls, ebn0_db, target),
        bench.clock.part(_WIDTHS_SHARE if request.remedies else 1),
        bench.progress,
    )

    def unanswered(text: str, *, complete: bool) -> Choice:
        return Choice(
            answer=text,
            ebn0_db=ebn0_db,
            target_fer=target,
            recommended=None,
            next_cheaper=None,
            complete=complete,
            candidates=_cheapest_first(search),
            screened_out=(),
            count=bench.count,
        )

    chosen = None
    reference = None
    with handing_over(lambda _: unanswered(answer.of_interruption(len(search.measured)), complete=False)):
        if target is None:
            search.compare(space.listed(), 2 * seconds)
        else:
            reference = _hopeless_reference(space, bench, ebn0_db, target, glance)
            if not reference:
                chosen = search.recommend(target, request.tune)
            if request.remedies and (start := starting_point(search.measured.values(), chosen)):
                most_bits = chosen.memory_bits - 1 if chosen else None
                seconds_left = bench.clock.left(_REMEDIES_END)
                design = with_remedies(
                    start.design, bench, waterfalls, ebn0_db, target, most_bits, seconds_left
                )
                if design != start.design:
                    remedied = search.confirm(design, bench.clock.left(_LOSSES_END) / 2)
                    chosen = remedied if remedied.verdict == MEETS else chosen
            if not search.measured:
                search.compare(space.listed() or space.families(), seconds)
        if not search.measured:
            text = f"{label(space.design)} has no widths to choose; these are its error rates and its floor."
            return unanswered(text, complete=True), space.design
        best = min(search.measured.values(), key=lambda each: each.counted.high)
        featured = chosen or (best if target or space.is_sweep else search.measured[space.design])
        floor_of = partial(modelled_floor, model=model, ebn0_db=ebn0_db, count=bench.count)
        _add_losses(search, featured, space.listed(), waterfalls, bench, floor_of)

    candidates = _cheapest_first(search)
    featured = search.measured[featured.design]
    cheaper = [each for each in candidates if chosen and each.memory_bits < chosen.memory_bits]
    if target is None:
        text = answer.of_comparison(featured, ebn0_db, len(candidates) if space.is_sweep else None)
    elif chosen:
        text = answer.of_recommendation(featured, target, ebn0_db)
    else:
        text = answer.of_failure(candidates, featured, reference, target, ebn0_db, search.complete)
    screened_out = tuple(each for design, each in search.screened.items() if design not in search.measured)
    choice = Choice(
        answer=text,
        ebn0_db=ebn0_db,
        target_fer=target,
        recommended=featured if chosen else None,
        next_cheaper=cheaper[-1] if cheaper else None,
        complete=search.complete,
        candidates=candidates,
        screened_out=screened_out,
        count=bench.count,
    )
    return choice, featured.design


def _cheapest_first(search: Search) -> tuple[Candidate, ...]:
    return tuple(sorted(search.measured.values(), key=lambda each: (cost(each.design), -each.counted.high)))


def _add_losses(
    search: Search,
    featured: Candidate,
    listed: list[Design],
    waterfalls: Waterfalls,
    bench: Bench,
    floor_of: Callable[[Design], float | None],
) -> None:
    """Give the featured design its loss and its modelled rate, and the others theirs while time remains."""
    clock = bench.clock
    deadline = min(clock.moment(_LOSSES_END), time.monotonic() + _ALL_LOSSES * clock.budget)
    for each in sorted(
        search.measured.values(),
        key=lambda each: (each is not featured, each.design not in listed, each.counted.high),
    ):
        if each is featured or time.monotonic() < deadline:
            bench.progress("waterfall losses", clock.elapsed / clock.budget, each.label)
            loss = waterfalls.loss(each.design)
            search.measured[each.design] = replace(
                each, modelled_fer=floor_of(each.design), waterfall_loss=loss
            )


def _hopeless_reference(
    space: Space, bench: Bench, ebn0_db: float, target: float, seconds: float
) -> SimulatedPoint | None:
    """Return the best point of float64 if even that misses the target."""
    references = dict.fromkeys(family.as_float() for family in space.families())
    best = min(
        (bench.glance(each, ebn0_db, _REFERENCE_ERRORS, seconds) for each in references),
        key=lambda p: p.counted.low,
    )
    are_exact = all(each.rule_type.is_sum_product for each in references)
    margin = _BEYOND_HELP if are_exact else _BEYOND_HELP_IF_APPROXIMATE
    return best if best.counted.low > margin * target else None
