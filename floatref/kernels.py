"""The compiled float64 decoder. It is one file because Numba's cache does not notice changes in others."""

import math
from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

_EXACT, _TANH, _MINSUM = range(3)
RULE_NUMBERS = {"boxplus": _EXACT, "phi": _EXACT, "tanh": _TANH, "minsum": _MINSUM}

_TANH_ROUNDS_TO_ONE = 55 * math.log(2)
# Once all magnitudes pass this, lowering them alike lowers the output alike, to within e^-80.
_LINEAR_FROM = 40.0
# e^-x is still a normal number here.
_UNDERFLOW_FROM = 640.0


class Graph(NamedTuple):
    row_start: NDArray[np.int32]
    columns: NDArray[np.int32]
    column_start: NDArray[np.int32]
    edges_by_column: NDArray[np.int32]


class Settings(NamedTuple):
    rule: int
    layered: bool
    c2v_limit: float
    minsum_scale: float
    minsum_offset: float
    iterations: int
    first_closing: int
    early_stop: bool


@njit(cache=True, nogil=True, error_model="numpy")
def decode_frames(
    graph: Graph,
    settings: Settings,
    channel: NDArray,
    kept_c2v: NDArray,
    posterior: NDArray,
    iterations: NDArray,
    converged: NDArray,
    oscillating: NDArray,
) -> None:
    """Continue from `kept_c2v` and update it; if it has no rows, start each frame afresh."""
    own_c2v, v2c = np.empty(len(graph.columns)), np.empty(len(graph.columns))
    was_one = np.empty(channel.shape[1], np.bool_)
    scratch = np.empty((6, np.diff(graph.row_start).max()))
    for frame in range(len(channel)):
        own_c2v[:] = 0.0
        c2v = kept_c2v[frame] if len(kept_c2v) else own_c2v
        _update_variables(graph, channel[frame], c2v, v2c, posterior[frame])
        for _ in range(settings.iterations):
            _update_checks(graph, settings, channel[frame], v2c, c2v, scratch)
            _update_variables(graph, channel[frame], c2v, v2c, posterior[frame])
            iterations[frame] += 1
            converged[frame] = _satisfied(graph, posterior[frame])
            if iterations[frame] >= settings.first_closing:
                for variable in range(len(was_one)):
                    is_one = posterior[frame, variable] < 0
                    if iterations[frame] > settings.first_closing and is_one != was_one[variable]:
                        oscillating[frame, variable] = True
                    was_one[variable] = is_one
            if settings.early_stop and converged[frame]:
                break


@njit(cache=True)
def _update_variables(graph: Graph, channel: NDArray, c2v: NDArray, v2c: NDArray, posterior: NDArray) -> None:
    """Sum the other messages for each edge: posterior - c2v would lose them all beside one huge c2v."""
    _, _, column_start, edges_by_column = graph
    for variable in range(len(channel)):
        first, end = column_start[variable], column_start[variable + 1]
        before, after = channel[variable], 0.0
        for position in range(first, end):
            edge = np.uint32(edges_by_column[np.uint32(position)])
            v2c[edge] = before
            before += c2v[edge]
        for position in range(end - 1, first - 1, -1):
            edge = np.uint32(edges_by_column[np.uint32(position)])
            v2c[edge] += after
            after += c2v[edge]
        posterior[variable] = before


@njit(cache=True, error_model="numpy")
def _update_checks(
    graph: Graph, settings: Settings, channel: NDArray, v2c: NDArray, c2v: NDArray, scratch: NDArray
) -> None:
    row_start, columns, column_start, edges_by_column = graph
    magnitudes, outputs = scratch[0], scratch[1]
    for check in range(len(row_start) - 1):
        first, degree = row_start[check], row_start[check + 1] - row_start[check]
        negative = False
        for j in range(degree):
            edge = first + j
            if settings.layered:
                total = channel[columns[edge]]
                for position in range(column_start[columns[edge]], column_start[columns[edge] + 1]):
                    other = edges_by_column[position]
                    total += c2v[other] if other != edge else 0.0
                v2c[edge] = total
            negative ^= v2c[edge] < 0
            magnitudes[j] = abs(v2c[edge])
        if degree <= 1:
            outputs[0] = np.inf
        elif settings.rule == _EXACT:
            _exact(degree, scratch)
        elif settings.rule == _TANH:
            _tanh(degree, scratch)
        else:
            least, second, at = _two_least(degree, scratch)
            for j in range(degree):
                others = second if j == at else least
                outputs[j] = max(0.0, settings.minsum_scale * others - settings.minsum_offset)
        for j in range(degree):
            sign = 1.0 - 2.0 * (negative ^ (v2c[first + j] < 0))
            c2v[first + j] = sign * min(outputs[j], settings.c2v_limit)


# The rules read magnitudes from row 0 of `scratch`, write to row 1, and work in the other rows.


@njit(cache=True, error_model="numpy", inline="always")
def _exact(degree: int, scratch: NDArray) -> None:
    """out = ln(1 + T/P), with P the chance that an odd number of the others are wrong, and T = 1 - 2P.

    Both are built from products and sums of positive terms, so neither cancels, for tiny LLRs or huge.
    """
    magnitudes, outputs, wrong, bias, wrong_before, bias_before = range(6)
    least, second, at = _two_least(degree, scratch)
    lowered = min(least, _LINEAR_FROM)
    odd, product = 0.0, 1.0
    for j in range(degree):
        m = scratch[magnitudes, j] if least <= _LINEAR_FROM else scratch[magnitudes, j] - least + lowered
        e = math.exp(-m)
        right = 1 / (1 + e)
        scratch[wrong, j] = e * right
        scratch[bias, j] = (1 - e if m > 0.125 else -math.expm1(-m)) * right
        scratch[wrong_before, j], scratch[bias_before, j] = odd, product
        odd += product * scratch[wrong, j]
        product *= scratch[bias, j]
    odd, product = 0.0, 1.0
    for j in range(degree - 1, -1, -1):
        ratio = scratch[bias_before, j] * product / (scratch[wrong_before, j] + scratch[bias_before, j] * odd)
        out = math.log(1 + ratio) if ratio > 0.125 else math.log1p(ratio)
        scratch[outputs, j] = out if least <= _LINEAR_FROM else out - lowered + least
        odd += product * scratch[wrong, j]
        product *= scratch[bias, j]
    if second - least + lowered > _UNDERFLOW_FROM:
        total = 0.0
        for j in range(degree):
            if j != at:
                total += math.exp(second - scratch[magnitudes, j])
        scratch[outputs, at] = second - math.log(total)


@njit(cache=True, inline="always")
def _tanh(degree: int, scratch: NDArray) -> None:
    """out = 2 atanh(Π tanh(m/2)). Where the product rounds to 1, all that is known is m ≥ 55 ln 2."""
    magnitudes, outputs, factor, before = range(4)
    product = 1.0
    for j in range(degree):
        scratch[factor, j], scratch[before, j] = math.tanh(scratch[magnitudes, j] / 2), product
        product *= scratch[factor, j]
    product = 1.0
    for j in range(degree - 1, -1, -1):
        others = scratch[before, j] * product
        scratch[outputs, j] = 2 * math.atanh(others) if others < 1 else _TANH_ROUNDS_TO_ONE
        product *= scratch[factor, j]


@njit(cache=True, inline="always")
def _two_least(degree: int, scratch: NDArray) -> tuple[float, float, int]:
    least, second, at = np.inf, np.inf, 0
    for j in range(degree):
        m = scratch[0, j]
        at = j if m < least else at
        least, second = min(least, m), min(second, max(least, m))
    return least, second, at


@njit(cache=True)
def _satisfied(graph: Graph, posterior: NDArray) -> bool:
    row_start, columns, _, _ = graph
    for check in range(len(row_start) - 1):
        odd = False
        for edge in range(row_start[check], row_start[check + 1]):
            odd ^= posterior[columns[edge]] < 0
        if odd:
            return False
    return True
