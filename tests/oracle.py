"""The arithmetic contract once more, in plain integers, with none of the package's arithmetic."""

import math
from fractions import Fraction
from functools import reduce

from fxpdecoder.codes.check_order import check_order


def nearest(value):
    return int(math.copysign(1, value)) * math.floor(abs(Fraction(value)) + Fraction(1, 2))


ROUNDINGS = {"half_away": nearest, "half_even": round, "truncate": math.trunc, "floor": math.floor}
SCALE_ROUNDINGS = ROUNDINGS | {"ceil": math.ceil, "half_up": lambda value: math.floor(value + Fraction(1, 2))}


def sign_of(word):
    return -1 if word < 0 else 1


def clip(word, limits):
    return max(limits[0], min(limits[1], word)) if limits else word


def entry(table, k):
    return table[k] if k < len(table) else 0


def in_a_tree(box, sizes, j):
    """Join the aligned blocks of 2^level edges that lie beside edge j, from the largest block down."""

    def whole(block):
        half = 1 << (len(block) - 1).bit_length() >> 1
        return box(whole(block[:half]), whole(block[half:])) if half else block[0]

    blocks = [sizes[((j >> level) ^ 1) << level :][: 1 << level] for level in range(len(sizes).bit_length())]
    return reduce(box, [whole(block) for block in reversed(blocks) if block])


def joined(box, order, sizes, j):
    before, after = sizes[:j], sizes[j + 1 :]
    if order == "tree":
        return in_a_tree(box, sizes, j)
    if order == "left":
        return reduce(box, before + after)
    return reduce(box, [reduce(box, side) for side in (before, after[::-1]) if side])


def mapped(word, table, scale, rounding):
    if table:
        return sign_of(word) * table[min(abs(word), len(table) - 1)]
    if rounding == "each_term":
        return sum(word >> place for place in range(11) if int(scale * 2**place) % 2)
    return SCALE_ROUNDINGS[rounding](Fraction(str(scale)) * word)


class Stage:
    """The range of one kind of word, and what happens beyond it."""

    def __init__(self, design, name, bits):
        self.overflow = getattr(design, f"{name}_overflow", "saturate")
        self.has_infinity = "infinity" in self.overflow
        limits = getattr(design, f"{name}_limits")
        if limits and not bits:
            beyond = max(map(abs, limits)) + 1
            bits = beyond.bit_length() + 1
        self.widest = 2 ** (bits - 1) - 1 if bits else math.inf
        if self.has_infinity:
            self.limits = limits or (1 - self.widest, self.widest - 1)
        else:
            reaches_the_end = design.clipping == "twos_complement" or self.overflow == "wrap"
            self.limits = limits or (-self.widest - reaches_the_end, self.widest)

    def __call__(self, word):
        if self.overflow == "wrap":
            return (word + self.widest + 1) % (2 * self.widest + 2) - self.widest - 1
        if self.has_infinity and word != clip(word, self.limits):
            return sign_of(word) * self.widest
        return clip(word, self.limits)

    def is_infinite(self, word):
        return self.has_infinity and abs(word) == self.widest


def as_weight(factor):
    return 1 if factor is None else Fraction(math.floor(factor * 256 + 0.5), 256)


class Iteration:
    """Where a frame stands in the design's lists of weights, and in its post-processing."""

    def __init__(self, design, step):
        self.design = design
        self.step = step
        self.waiting = [(None, False)] * design.iterations if design.post_processing else None
        for phase in design.post_processing:
            self.waiting += [(phase, phase.action == "retry" and not i) for i in range(phase.iterations)]
        self.since_start = 0
        self.entry = 0
        self.phase = None
        self.restarts = False

    def advance(self):
        """Beyond the last phase, the settings of its last iteration hold."""
        has_ended = self.waiting == []
        self.phase, self.restarts = self.waiting.pop(0) if self.waiting else (self.phase, False)
        self.since_start = 1 if self.restarts else self.since_start + 1
        if not has_ended:
            self.entry = self.since_start - 1

    def setting(self, name, group=0):
        if (own := getattr(self.phase, name, None)) is not None:
            return own
        key = {"weight": "c2v_weights", "offset": "c2v_offsets", "threshold": "weight_threshold"}
        value = getattr(self.design, key.get(name, f"{name}s"))
        if isinstance(value, tuple):
            value = value[min(self.entry, len(value) - 1)]
        return value[group] if isinstance(value, tuple) else value

    def of_a_check(self, name, group, is_unsatisfied):
        value = self.setting(f"unsatisfied_{name}", group) if is_unsatisfied else None
        return self.setting(name, group) if value is None else value

    def cap(self, action):
        if not self.phase or self.phase.action != action:
            return None
        steps = 1 if self.phase.magnitude is None else round(self.phase.magnitude / self.step)
        return -steps, steps


def in_blocks(code, name):
    """Return the checks of each block row, and each check's bits in the order of its edges."""
    z, q, k = code.z, code.m // code.z, code.n - code.m
    is_dvb = code.quasi_cyclic.interleaved
    waves = [list(range(i, code.m, q) if is_dvb else range(i * z, (i + 1) * z)) for i in range(q)]
    rows = code.variables_of_checks()

    def circulant(bit, t):
        block, offset = (k // z + (bit - k) % q, (bit - k) // q) if is_dvb and bit >= k else divmod(bit, z)
        return block, (offset - t) % z

    for wave in waves:
        for t, check in enumerate(wave):
            rows[check].sort(key=lambda bit, t=t: circulant(bit, t))
    if name == "pipelined":
        # The search for this order is no arithmetic, so its result is taken as it is.
        order = check_order(code, name)
        waves.sort(key=lambda wave: order.place_of_check[wave[0]])
        for place, check in enumerate(order.checks):
            bits = order.columns[order.row_start[place] : order.row_start[place + 1]].tolist()
            assert sorted(bits) == sorted(rows[check])
            rows[check] = bits
    return waves, rows


class Oracle:
    def __init__(self, design, own_rule=None):
        """`own_rule(sizes, j, largest, box)` stands for a user's rule; `box` folds its arguments by ⊞."""
        self.design = design
        self.own_rule = own_rule
        integer_bits, self.fraction_bits = map(int, design.format[1:].split("."))
        width = integer_bits + self.fraction_bits
        self.step = design.step or 2.0**-self.fraction_bits
        self.channel = Stage(design, "channel", design.channel_bits or width)
        self.v2c = Stage(design, "v2c", design.v2c_bits or width)
        self.c2v = Stage(design, "c2v", design.c2v_bits or width)
        self.post = Stage(design, "posterior", design.posterior_bits)
        most_v2c = self.v2c.widest if self.post.has_infinity else max(map(abs, self.v2c.limits))
        self.largest = design.magnitude_limit or min(most_v2c, self.v2c.widest)

        self.rows = design.code.variables_of_checks()
        self.waves = [[check] for check in range(design.code.m)]
        if design.check_order != "rows":
            self.waves, self.rows = in_blocks(design.code, design.check_order)
        self.edges_of = [[] for _ in range(design.code.n)]
        for check, row in enumerate(self.rows):
            for j, bit in enumerate(row):
                self.edges_of[bit].append((check, j))
        structure = design.code.quasi_cyclic
        if design.flooding_sum == "by_circulant" and structure and not structure.interleaved:
            for bit, edges in enumerate(self.edges_of):
                edges.sort(key=lambda edge, bit=bit: (edge[0] // structure.z, (bit - edge[0]) % structure.z))

        self.limit = int(design.c2v_limit / self.step + 1e-9) if design.c2v_limit else math.inf
        if design.c2v_headroom is not None:
            degree_bits = int(math.log2(max(map(len, self.edges_of))))
            bits = max(2, design.posterior_bits - design.c2v_headroom - degree_bits)
            self.limit = min(self.limit, 2 ** (bits - 1) - 1)

        self.levels = design.c2v_levels
        if design.c2v_growth:
            uniform = 2 ** ((design.c2v_bits or width) - 2)
            self.levels = list(range(uniform))
            for r in range(1, uniform + 1):
                self.levels.append(max(self.levels[-1] + 1, nearest((uniform - 1) * design.c2v_growth**r)))
        self.now = Iteration(design, self.step)

    def correction(self, k):
        if self.design.boxplus_table:
            return entry(self.design.boxplus_table, k)
        return nearest(math.log1p(math.exp(-k * self.step)) / self.step)

    def box(self, x, y):
        return max(0, min(x, y) + self.correction(x + y) - self.correction(abs(x - y)))

    def min_star(self, x, y):
        return max(0, min(x, y) - self.correction(abs(x - y)))

    def through_phi(self, others):
        design = self.design
        bits = design.phi_fraction_bits
        finer = 2.0 ** (0 if bits is None else bits - self.fraction_bits)
        most_phi = max(1, int((self.largest + 1) * finer) - 1)

        def phi(k, table, step_in, step_out, most):
            if table:
                return entry(table, k)
            return min(most, nearest(-math.log(math.tanh(k * step_in / 2)) / step_out)) if k else most

        total = sum(phi(k, design.phi_table, self.step, self.step / finer, most_phi) for k in others)
        if design.phi_zero and not total:
            return round(design.phi_zero / self.step)
        back = design.phi_inverse_table or (design.phi_table if finer == 1 else None)
        return phi(min(most_phi, total), back, self.step / finer, self.step, self.largest)

    def rule(self, sizes, j):
        design = self.design
        others = sizes[:j] + sizes[j + 1 :]
        if self.own_rule:
            return min(
                self.largest, self.own_rule(sizes, j, self.largest, lambda *some: reduce(self.box, some))
            )
        if design.rule == "boxplus":
            return joined(self.box, design.boxplus_order, sizes, j)
        if design.rule == "minstar":
            return joined(self.min_star, design.minstar_order, sizes, j)
        if design.rule == "aminstar":
            weakest = sizes.index(min(sizes))
            folded = joined(self.box, "left", sizes, weakest)
            return folded if j == weakest else self.box(folded, min(sizes))
        if design.rule == "phi":
            return self.through_phi(others)
        return max(0, math.floor(design.minsum_scale * min(others)) - round(design.minsum_offset / self.step))

    def group_of(self, check):
        code = self.design.code
        if self.design.weight_groups == "degree":
            return sorted(set(map(len, self.rows))).index(len(self.rows[check]))
        return check // (
            code.quasi_cyclic.z if code.quasi_cyclic and not code.quasi_cyclic.interleaved else 1
        )

    def weighted(self, size, own, group, is_unsatisfied):
        design = self.design
        threshold = self.now.setting("threshold", group)
        if threshold is not None and min(size, own) * self.step > threshold + 1e-9:
            return size
        weight, offset = (self.now.of_a_check(name, group, is_unsatisfied) for name in ("weight", "offset"))
        most = max(self.largest, *(design.c2v_table or (0,))[: self.largest + 1])
        size = min(most, SCALE_ROUNDINGS[design.weight_rounding](as_weight(weight) * size))
        return max(0, size - round((offset or 0) / self.step))

    def check(self, v2c, group=0, is_unsatisfied=False):
        design = self.design
        if len(v2c) == 1 and self.levels:
            return [self.levels[-1]]
        if len(v2c) == 1:
            return [min(self.limit, self.c2v.limits[1])]
        sizes = [min(abs(each), self.largest) for each in v2c]
        c2v = []
        for j in range(len(v2c)):
            size = mapped(self.rule(sizes, j), design.c2v_table, design.c2v_scale, design.c2v_rounding)
            size = max(0, size - round(design.c2v_offset / self.step))
            size = self.weighted(size, sizes[j], group, is_unsatisfied)
            sign = math.prod(map(sign_of, v2c[:j] + v2c[j + 1 :]))
            if self.levels:
                reached = sum(size >= each for each in design.c2v_thresholds or self.levels[1:])
                c2v.append(sign * self.levels[reached])
            else:
                c2v.append(self.c2v(sign * min(self.limit, size)))
        return c2v

    def to_check(self, post, t, last, iteration):
        design = self.design
        if not (design.first_v2c_unscaled and iteration == 1):
            t = mapped(t, design.v2c_table, design.v2c_scale, design.v2c_rounding)
        v2c = self.as_v2c(post, t)
        return 0 if design.self_correction and last and sign_of(last) != sign_of(v2c) else v2c

    def as_v2c(self, post, t):
        return sign_of(post) * self.v2c.widest if self.post.is_infinite(post) else self.v2c(t)

    def is_stuck(self, post):
        return self.post.overflow == "sticky_infinity" and self.post.is_infinite(post)

    def layered(self, post, t, c2v):
        if self.is_stuck(post):
            return post
        if self.design.posterior_from == "v2c":
            return self.post(self.as_v2c(post, t) + c2v)
        return self.post((post if self.post.is_infinite(post) else t) + c2v)

    def start(self, q):
        return clip(q, (-self.post.widest, self.post.widest)) if self.post.has_infinity else self.post(q)

    def flooded(self, post, q, c2v):
        if self.is_stuck(post):
            return post
        if c2v and self.design.flooding_sum == "exact":
            return self.post(q + sum(c2v))
        return reduce(
            lambda total, each: total if self.is_stuck(total) else self.post(total + each), c2v, self.start(q)
        )

    def passes(self, words_of_checks, zero_decides):
        if self.design.zero_fails_check and any(0 in words for words in words_of_checks):
            return False
        return all(sum(word < zero_decides for word in words) % 2 == 0 for words in words_of_checks)

    def posteriors_pass(self, post):
        rows = self.rows
        if self.design.stop_checks == "core":
            rows = [row for row in rows if all(len(self.edges_of[bit]) > 1 for bit in row)]
        return self.passes([[post[bit] for bit in row] for row in rows], self.design.zero_decides)

    def times(self, q, factor):
        return clip(nearest(as_weight(factor) * q), self.channel.limits)

    def decode(self, llrs, limit=None):
        design = self.design
        rounded = ROUNDINGS[design.rounding]
        received = [rounded(float(self.channel(design.llr_scale * llr / self.step))) for llr in llrs]

        def start(scale):
            q = [self.times(word, scale) for word in received]
            summands = [
                clip(word, design.degree1_limits) if len(edges) == 1 else word
                for word, edges in zip(q, self.edges_of, strict=True)
            ]
            post = list(map(self.start, summands if design.schedule == "layered" else q))
            return (
                summands,
                post,
                [[0] * len(row) for row in self.rows],
                [[0] * len(row) for row in self.rows],
            )

        summands, post, v2c, c2v = start(1)
        now = self.now = Iteration(design, self.step)
        unsatisfied = set()
        iteration = 0
        limit = limit or design.iterations + sum(phase.iterations for phase in design.post_processing)
        converged = design.test_first and design.early_stop and self.posteriors_pass(post)
        while iteration < limit and not (converged and design.early_stop):
            iteration += 1
            now.advance()
            if now.restarts:
                summands, post, v2c, c2v = start(now.phase.scale)
            were_unsatisfied, unsatisfied = unsatisfied, set()
            marks = [sum(check in were_unsatisfied for check, _ in edges) for edges in self.edges_of]
            for check, wave in [(check, each) for each in self.waves for check in each]:
                row = self.rows[check]
                if check == wave[0]:
                    answers = {}
                old = [post[bit] for bit in row]
                t = [word - message for word, message in zip(old, c2v[check], strict=True)]
                if sum(word < design.zero_decides for word in old) % 2:
                    unsatisfied.add(check)
                for j, bit in enumerate(row):
                    seen = old[j] + self.times(summands[bit], now.setting("channel_weight")) - summands[bit]
                    seen = clip(seen, now.cap("heat") if marks[bit] >= 2 else None)
                    word = self.to_check(old[j], seen - c2v[check][j], v2c[check][j], now.since_start)
                    is_quenched = marks[bit] and check not in were_unsatisfied
                    v2c[check][j] = clip(word, now.cap("quench") if is_quenched else None)
                c2v[check] = self.check(v2c[check], self.group_of(check), check in unsatisfied)
                for bit, *answer in zip(row, t, c2v[check], strict=True):
                    answers.setdefault(bit, []).append(answer)
                if design.schedule == "layered" and check == wave[-1]:
                    for bit, (first, *others) in answers.items():
                        changes = sum(rest + new - post[bit] for rest, new in others)
                        post[bit] = self.layered(post[bit], first[0] + changes, first[1])
            if design.schedule == "flooding":
                arriving = [[c2v[check][j] for check, j in edges] for edges in self.edges_of]
                post = list(map(self.flooded, post, summands, arriving))
            converged = self.passes(v2c, 0) if design.stop_test == "v2c" else self.posteriors_pass(post)
        return [clip(word, design.output_limits) for word in post], iteration, converged


def decode(design, llrs, own_rule=None, limit=None):
    """Return the posterior, the iterations, and whether the last stop test passed."""
    return Oracle(design, own_rule).decode(llrs, limit)
