"""Says why a set fails: how fast its errors grow, and which clip stops the messages that would correct it."""

import numpy as np
from numpy.typing import NDArray

from fxpdecoder.floor.density.inputs import MODEL_ITERATIONS
from fxpdecoder.floor.estimate import Mechanism
from fxpdecoder.floor.linear.layered import LayeredSystem, LinearInputs
from fxpdecoder.floor.saturating.outside import Pool
from fxpdecoder.floor.saturating.setting import Setting
from fxpdecoder.floor.sets.anatomy import checks_around

# A word counts as clipped once this share of its values is. Chosen by judgement; it changes no rate.
_MOSTLY = 0.5
_FRAMES_TO_JUDGE = 256


def mechanism_of(setting: Setting, members: NDArray) -> Mechanism:
    """Explain the failures on one set."""
    code = setting.code
    checks, members_at = np.unique(checks_around(code, members), return_counts=True)
    unsatisfied = checks[members_at % 2 == 1]
    correcting = [_c2v_moments(setting, _pool(setting, members, check))[0][-1] for check in unsatisfied]
    word, iteration = _first_clip(setting, members, unsatisfied)
    system = LayeredSystem.of(code, members, setting.tables.is_layered)
    growth = gain = linear = order = None
    if system:
        inputs = _linear_inputs(setting, members, system)
        growth = system.growth()
        gain = system.growth(inputs.gains[-1])
        linear = system.failure_probability(inputs) if system.has_cycle else None
        order = system.order_effect(code)
    return Mechanism(
        growth=growth,
        gain=gain,
        correcting_llr=float(np.mean(correcting)) if correcting else None,
        first_clip=word,
        clip_iteration=iteration,
        linear_probability=linear,
        **(order._asdict() if order else {}),
    )


def _pool(setting: Setting, members: NDArray, check: int) -> Pool:
    types = setting.outside.types
    edges = setting.code.edges_of_check(check)
    slots = types.slot_of_edge[edges][np.isin(setting.code.columns[edges], members)]
    return setting.outside.pool(int(types.type_of_check[check]), tuple(sorted(slots.tolist())))


def _c2v_moments(setting: Setting, pool: Pool) -> tuple[NDArray, NDArray]:
    """Return the mean and the variance of the pool's c2v in each iteration, in LLR units."""
    chances, terms = setting.outside.weighted_terms(pool)
    c2v = setting.tables.leaving[terms] * setting.step
    means = chances @ c2v
    return means, chances @ (c2v - means) ** 2


def _gains(setting: Setting, pool: Pool) -> NDArray:
    """Return the factor by which a link passes a message on, in each iteration.

    For sum-product it is P(z ≥ 0) E[tanh(z / 2)], where z stands for the outside inputs. Other rules have no
    such slope, so a message of the size of a mean channel word is sent through their tables.
    """
    tables = setting.tables
    chances, terms = setting.outside.weighted_terms(pool)
    if setting.design.rule_type.is_sum_product:
        slopes = np.tanh(tables.leaving[terms] * setting.step / 2)
    else:
        reach = tables.entering.shape[1] // 2
        channel_mean = setting.bit_means[setting.code.sent].mean()
        probe = int(np.clip(round(channel_mean / setting.step), 1, min(reach, tables.v2c_limit)))
        joined = tables.joined[tables.entering[1, reach + probe] >> 1, terms >> 1]
        slopes = tables.leaving[2 * joined + (terms & 1)] / probe
    return np.maximum(0, (chances @ (1 - (terms & 1))) * (chances @ slopes))


def _linear_inputs(setting: Setting, members: NDArray, system: LayeredSystem) -> LinearInputs:
    recorded = setting.outside.traffic.iterations
    iterations = max(recorded, min(setting.design.iterations, MODEL_ITERATIONS))
    moments = np.minimum(np.arange(iterations), recorded - 1)
    gains = [_gains(setting, _pool(setting, members, row)) for row in system.link_rows]
    c2v = [_c2v_moments(setting, _pool(setting, members, row)) for row in system.unsatisfied_rows]
    columns = (gains, [means for means, _ in c2v], [variances for _, variances in c2v])
    arrays = (np.reshape(each, (-1, recorded)).T[moments] for each in columns)
    return LinearInputs(setting.bit_means[members], setting.bit_variances[members], *arrays)


def _first_clip(setting: Setting, members: NDArray, unsatisfied: NDArray) -> tuple[str | None, int | None]:
    """Return the first word that is mostly clipped on the way into the set, and the iteration of that."""
    code = setting.code
    tables = setting.tables
    record = setting.outside.traffic.record
    edges = np.flatnonzero(np.isin(code.rows, unsatisfied) & ~np.isin(code.columns, members))
    if not len(edges):
        return None, None
    is_at_limit = record.t[:_FRAMES_TO_JUDGE, edges] >= tables.v2c_limit
    is_cut_short = (record.lost[:_FRAMES_TO_JUDGE, edges] > 0) & ~is_at_limit
    pools = (setting.outside.weighted_terms(_pool(setting, members, check)) for check in unsatisfied)
    c2v = [chances @ (tables.leaving[terms] >= tables.c2v_limit) for chances, terms in pools]
    shares = {
        "posterior": is_cut_short.mean(axis=(0, 1)),
        "v2c": is_at_limit.mean(axis=(0, 1)),
        "c2v": np.mean(c2v, axis=0),
    }
    # A c2v that is narrower than v2c is the limit that counts, whichever was reached in the same iteration.
    order = ("c2v", "posterior", "v2c") if tables.c2v_limit < tables.v2c_limit else tuple(shares)
    for iteration in range(record.t.shape[2]):
        for word in order:
            if shares[word][iteration] > _MOSTLY:
                return word, iteration + 1
    return None, None
