"""The arithmetic contract once more, in plain integers, with none of the package's arithmetic."""

import math
from fractions import Fraction
from functools import reduce


def nearest(value):
    return int(math.copysign(1, value)) * math.floor(abs(Fraction(value)) + Fraction(1, 2))


def clip(value, largest):
    return max(-largest, min(largest, value))


def decode(design, llrs):
    integer_bits, fraction_bits = map(int, design.format[1:].split("."))
    step = 2.0**-fraction_bits
    most_q, most_v2c, most_c2v = (
        2 ** ((bits or integer_bits + fraction_bits) - 1) - 1
        for bits in (design.channel_bits, design.v2c_bits, design.c2v_bits)
    )
    most_post = 2 ** (design.posterior_bits - 1) - 1 if design.posterior_bits else math.inf
    if design.c2v_limit:
        most_c2v = min(most_c2v, int(design.c2v_limit / step))

    def correction(k):
        return nearest(math.log1p(math.exp(-k * step)) / step)

    def box(x, y):
        return max(0, min(x, y) + correction(x + y) - correction(abs(x - y)))

    def phi(k):
        return min(most_v2c, nearest(-math.log(math.tanh(k * step / 2)) / step)) if k else most_v2c

    def magnitude(before, after):
        if not before + after:
            return most_c2v
        if design.rule == "boxplus":
            return reduce(box, [reduce(box, side) for side in (before, after[::-1]) if side])
        if design.rule == "phi":
            return phi(min(most_v2c, sum(map(phi, before + after))))
        return max(
            0, math.floor(design.minsum_scale * min(before + after)) - int(design.minsum_offset / step)
        )

    rows = design.code.variables_of_checks()
    q = [nearest(clip(design.llr_scale * llr / step, most_q)) for llr in llrs]
    post, c2v = [clip(word, most_post) for word in q], [[0] * len(row) for row in rows]
    for iteration in range(1, design.iterations + 1):
        sums = list(q)
        for row, messages in zip(rows, c2v, strict=True):
            t = [post[bit] - message for bit, message in zip(row, messages, strict=True)]
            sizes = [abs(clip(each, most_v2c)) for each in t]
            for j, bit in enumerate(row):
                sign = (-1) ** sum(each < 0 for each in t[:j] + t[j + 1 :])
                messages[j] = clip(sign * magnitude(sizes[:j], sizes[j + 1 :]), most_c2v)
                sums[bit] += messages[j]
                if design.schedule == "layered":
                    post[bit] = clip(t[j] + messages[j], most_post)
        if design.schedule == "flooding":
            post = [clip(total, most_post) for total in sums]
        converged = all(sum(post[bit] < 0 for bit in row) % 2 == 0 for row in rows)
        if (converged and design.early_stop) or iteration == design.iterations:
            return post, iteration, converged
    raise AssertionError
