"""A link written straight from TS 38.211 and docs/links.md, with nothing of the package's link."""

import itertools
import math

import numpy as np
from scipy import special, stats

import fxpdecoder as fxp
from fxpdecoder.study.decoders import make_decoder

BITS = {"bpsk": 1, "qpsk": 2, "16qam": 4, "64qam": 6, "256qam": 8}


def amplitude(bits):
    """One axis of section 5.1, for a symbol of unit energy. Its bits are b0, b2, b4 and b6 of the symbol."""
    s = [1 - 2 * bit for bit in bits]
    if len(s) == 1:
        return s[0] / math.sqrt(2)
    if len(s) == 2:
        return s[0] * (2 - s[1]) / math.sqrt(10)
    if len(s) == 3:
        return s[0] * (4 - s[1] * (2 - s[2])) / math.sqrt(42)
    return s[0] * (8 - s[1] * (4 - s[2] * (2 - s[3]))) / math.sqrt(170)


class Axis:
    """BPSK is taken as one axis of QPSK, which has the same ratio of signal to noise."""

    def __init__(self, design, ebn0_db):
        self.link = design.link
        self.levels = max(1, BITS[self.link.modulation] // 2)
        self.labels = np.array(list(itertools.product((0, 1), repeat=self.levels)))
        self.points = np.array([amplitude(label) for label in self.labels])
        n0 = 1 / (10 ** (ebn0_db / 10) * 2 * self.levels * design.code.k / len(design.code.frame))
        self.sigma = math.sqrt(n0 / 2)
        self.edges = np.linspace(-2, 2, 400_001) * (1 + 3 * self.sigma)
        if self.link.channel != "awgn":
            self.edges = np.array(self.link.read_thresholds or [0]) * self.points[0]
        padded = np.concatenate([[-np.inf], self.edges, [np.inf]])
        z = (padded - self.points[:, np.newaxis]) / self.sigma
        self.chances = np.where(z[:, :-1] < 0, np.diff(stats.norm.cdf(z)), -np.diff(stats.norm.sf(z)))

    def llrs(self):
        """By cell and level."""
        if self.link.channel != "awgn":
            return np.array(self.link.read_llrs or np.log(self.chances[0] / self.chances[1]))[:, np.newaxis]
        y = np.append(self.edges, self.edges[-1]) - (self.edges[1] - self.edges[0]) / 2
        metrics = -((y[:, np.newaxis] - self.points) ** 2) / (2 * self.sigma**2)
        join = special.logsumexp if self.link.demapper == "exact" else np.max
        return np.column_stack(
            [
                join(metrics[:, bits == 0], axis=1) - join(metrics[:, bits == 1], axis=1)
                for bits in self.labels.T
            ]
        )

    def outcomes(self, decoder):
        """Return each pattern of words that an axis can give, and its chance for each point."""
        words = decoder.quantize(self.llrs())
        starts = np.append(0, np.flatnonzero(np.diff(words, axis=0).any(axis=1)) + 1)
        return words[starts], np.add.reduceat(self.chances, starts, axis=1)


def places_of_axes(design):
    """Return the place in the frame of each axis's bits. Places beyond the frame are padding."""
    bits = BITS[design.link.modulation]
    symbols = range(0, len(design.code.frame), bits)
    return [list(range(first + part, first + bits, 2)) for first in symbols for part in range(min(2, bits))]


def exact_fer(design, ebn0_db):
    """Decode everything that a tiny code can receive, for every codeword. Repeats are added exactly."""
    decoder = make_decoder(design)
    code = decoder.code
    axis = Axis(design, ebn0_db)
    patterns, chances = axis.outcomes(decoder)
    axes = places_of_axes(design)
    received = np.indices((len(patterns),) * len(axes), np.int16).reshape(len(axes), -1)
    sums = np.zeros((received.shape[1], code.n), np.int64)
    for outcome, places in zip(received, axes, strict=True):
        for level, place in enumerate(places):
            if place < len(code.frame):
                sums[:, code.frame[place]] += patterns[outcome, level]
    largest = decoder.arithmetic.channel.largest
    sums[:, code.shortened] = largest
    bits = decoder.decode(sums.clip(-largest, largest)).bits
    rates = []
    for codeword in fxp.encode(code, list(itertools.product((0, 1), repeat=code.k))):
        sent = np.append(codeword[code.frame], [0] * 8)
        points = [(axis.labels == sent[places]).all(axis=1).argmax() for places in axes]
        likelihood = math.prod(
            chances[point, outcome] for point, outcome in zip(points, received, strict=True)
        )
        rates.append(likelihood @ (bits != codeword).any(axis=1))
    return np.mean(rates)
