"""The search: change the ordinary iterations where that pays, and then add post-processing."""

from fxpdecoder.study.improving.changes import with_correction_as_controls
from fxpdecoder.study.improving.ordinary_stage import change_ordinary_iterations
from fxpdecoder.study.improving.phase_stage import add_post_processing
from fxpdecoder.study.improving.state import SearchState, Standing
from fxpdecoder.study.sweep.bench import Bench
from fxpdecoder.study.sweep.waterfall import Waterfalls
from fxpdecoder.support.interruption import TaskPool

# Where post-processing follows, the ordinary iterations leave it this part of the time.
_FOR_POST_PROCESSING = 0.6


def search_remedies(
    standing: Standing, bench: Bench, waterfalls: Waterfalls, seconds: float, jobs: int
) -> None:
    """Search for at most about so many `seconds`, and keep the `standing` up to date."""
    with TaskPool(jobs) as threads:
        state = SearchState(standing, bench, waterfalls, seconds, threads)
        _run_stages(state)
    standing.designs_tried = state.trials.designs_tried


def _run_stages(state: SearchState) -> None:
    given = state.given
    evidence = state.evidence
    state.holds_when_sampled(given, "the given design", lambda _: True)
    if evidence.is_empty:
        return
    start = with_correction_as_controls(given) if state.settings(given).optional else given
    evidence.sampled[start] = evidence.sampled[given]
    state.standing.leader = start
    if state.can_post_process:
        change_ordinary_iterations(state, state.deadline - _FOR_POST_PROCESSING * state.seconds)
        add_post_processing(state, [state.leader, start])
    else:
        change_ordinary_iterations(state, state.deadline)
