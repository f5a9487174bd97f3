"""Discretized density evolution. Only positive terms are added, so even tiny chances keep their digits."""

from collections.abc import Iterator
from functools import cache, reduce

import numpy as np

from fxpdecoder.arithmetic.orders import others_from_both_ends
from fxpdecoder.codes.roles import PUNCTURED, SENT, SHORTENED
from fxpdecoder.floor.density.alphabet import Alphabet
from fxpdecoder.floor.density.chances import Chances, Density, remembering, tidied
from fxpdecoder.floor.density.checks import check_outputs
from fxpdecoder.floor.density.ensemble import Ensemble, NodeKind
from fxpdecoder.floor.density.inputs import Moments
from fxpdecoder.link.base import Link


class Evolution:
    """One channel. Each `advance` is one iteration."""

    def __init__(self, ensemble: Ensemble, alphabet: Alphabet, link: Link) -> None:
        self._ensemble = ensemble
        self._alphabet = alphabet
        self._bits = 1 if alphabet.symmetric else 2
        self._channels = self._channel_densities(link)
        self._v2c: list[Density] = []
        self._c2v = [Density(0, np.ones((self._bits, 1)))] * len(ensemble.edges)

    @property
    def c2v(self) -> list[Density]:
        """Of each type of edge, after the last iteration."""
        return list(self._c2v)

    def advance(self) -> None:
        ensemble = self._ensemble
        if ensemble.is_layered:
            self._advance_by_layers()
        else:
            self._v2c = self._pooled(ensemble.variables, self._variable_outputs(), self._alphabet.v2c)
            outputs = self._check_outputs(self._v2c, ensemble.checks)
            self._c2v = self._pooled(ensemble.checks, outputs, self._alphabet.c2v)

    def _channel_densities(self, link: Link) -> dict[tuple[tuple[int, ...], int], Density]:
        """Return one for each kind of variable. Equal ones are one object, so that their sums are shared."""
        alphabet = self._alphabet
        chances = link.word_chances(alphabet.channel_thresholds)
        if self._bits == 1:
            # A symmetric decoder sees only whether a word is right, also where the link is not symmetric.
            chances = (chances[:, :1] + chances[:, 1:, ::-1]) / 2

        @cache
        def of_sent(*shares: float) -> Density:
            return Density(alphabet.channel_smallest, tidied(np.tensordot(shares, chances, 1)))

        of_unsent = {
            PUNCTURED: Density(0, np.ones((self._bits, 1))),
            SHORTENED: self._certain(alphabet.channel_smallest + len(alphabet.channel_thresholds)),
        }
        densities = {}
        for each in self._ensemble.variables:
            if each.role == SENT:
                counts = np.bincount(link.mapping.kind_of_bit[each.bits], minlength=len(chances))
                densities[each.edge_types, each.role] = of_sent(*counts / each.nodes)
            else:
                densities[each.edge_types, each.role] = of_unsent[each.role]
        return densities

    def _advance_by_layers(self) -> None:
        """Each layer hears the new c2v of the layers before it, and the old ones of the others."""
        v2c = list(self._c2v)
        for layer in self._ensemble.checks:
            for edge_type in set(layer.edge_types):
                v2c[edge_type] = self._v2c_of_type(edge_type)
            (outputs,) = self._check_outputs(v2c, (layer,))
            for edge_type in set(layer.edge_types):
                own = [each for each, of in zip(outputs, layer.edge_types, strict=True) if of == edge_type]
                self._c2v[edge_type] = Density(self._alphabet.c2v[0], tidied(np.sum(own, axis=0)))
        self._v2c = v2c

    def _v2c_of_type(self, edge_type: int) -> Density:
        parts = []
        for kind in self._ensemble.variables:
            if edge_type in kind.edge_types:
                terms = self._terms(kind)
                del terms[1 + kind.edge_types.index(edge_type)]
                parts.append(kind.nodes * self._as_v2c(reduce(Density.plus, terms)))
        return Density(self._alphabet.v2c[0], tidied(np.sum(parts, axis=0)))

    def moments(self) -> Moments:
        """Describe the messages of the last iteration, in LLR units."""
        ensemble = self._ensemble
        step = self._alphabet.step
        chances = np.average([each.chances for each in self._c2v], 0, ensemble.edges)
        c2v = Density(self._alphabet.c2v[0], chances)
        mean = c2v.expect(lambda words: words * step)
        return Moments(
            mean,
            c2v.expect(lambda words: (words * step - mean) ** 2),
            ensemble.by_check_degree(
                lambda edge: self._v2c[edge].expect(lambda words: np.tanh(words * step / 2))
            ),
            ensemble.by_check_degree(lambda edge: self._v2c[edge].wrong),
        )

    def information_ber(self) -> float:
        """Return the chance that an information bit is decided wrongly after the last iteration."""
        kinds = [kind for kind in self._ensemble.variables if kind.information_bits]
        add = remembering(Density.plus)
        wrong = [reduce(add, self._terms(kind)).wrong for kind in kinds]
        return float(np.average(wrong, 0, [kind.information_bits for kind in kinds]))

    def _terms(self, variable: NodeKind) -> list[Density]:
        channel = self._channels[variable.edge_types, variable.role]
        clip = self._alphabet.arithmetic and self._alphabet.arithmetic.degree1
        if clip and len(variable.edge_types) == 1 and self._v2c:
            channel = Density(clip.smallest, channel.clipped(*clip.span))
        return [channel, *(self._c2v[edge_type] for edge_type in variable.edge_types)]

    def _as_v2c(self, total: Density) -> Chances:
        words = self._alphabet.v2c_of(total.words, is_first=not self._v2c)
        return total.turned_into(words, *self._alphabet.v2c)

    def _variable_outputs(self) -> list[list[Chances]]:
        add = remembering(Density.plus)
        as_v2c = remembering(self._as_v2c)
        outputs = []
        for kind in self._ensemble.variables:
            sums = others_from_both_ends(self._terms(kind), add)[1:] if kind.edge_types else []
            outputs.append(list(map(as_v2c, sums)))
        return outputs

    def _check_outputs(self, v2c: list[Density], checks: tuple[NodeKind, ...]) -> list[list[Chances]]:
        kinds = [kind.edge_types for kind in checks]
        joining = [kind for kind in kinds if len(kind) > 1]
        outputs = dict(zip(joining, check_outputs(self._alphabet, v2c, joining), strict=True))
        from_a_lone_edge = self._certain(self._alphabet.c2v[1]).clipped(*self._alphabet.c2v)
        return [outputs.get(kind, [from_a_lone_edge]) for kind in kinds]

    def _pooled(
        self, kinds: tuple[NodeKind, ...], outputs: list[list[Chances]], words: tuple[int, int]
    ) -> list[Density]:
        return [Density(words[0], tidied(each)) for each in self._ensemble.pooled(kinds, outputs)]

    def _certain(self, magnitude: int) -> Density:
        """A word that is always right. Such a bit is 0 in truth, but here every bit may be either."""
        chances = np.zeros((2, 2 * magnitude + 1))
        chances[0, -1] = chances[1, 0] = 1
        return Density(-magnitude, chances[: self._bits])


def evolve(ensemble: Ensemble, alphabet: Alphabet, link: Link, iterations: int) -> Iterator[Evolution]:
    """Yield the same `Evolution` after each iteration."""
    evolution = Evolution(ensemble, alphabet, link)
    for _ in range(iterations):
        evolution.advance()
        yield evolution
