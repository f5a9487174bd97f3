"""Finds the sets that matter to one design: it models the known ones, and then the neighbours of the best."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from fxpdecoder.codes.roles import SENT, SHORTENED, bit_roles
from fxpdecoder.floor.saturating.chances import Chances, Effort, Integrator
from fxpdecoder.floor.saturating.setting import Setting
from fxpdecoder.floor.saturating.systems import SystemBuilder, Systems
from fxpdecoder.floor.sets.anatomy import connected_parts
from fxpdecoder.floor.sets.permutations import near_automorphisms
from fxpdecoder.support.interruption import TaskPool

# These were chosen by judgement. With too little effort the model misses sets, and comes out low.
_ROUGH = Effort(trials=40, rounds=3, last_trials=64)
_FINE = Effort(trials=128, rounds=5, last_trials=768)
_MOST_CORE = 24
_GENERATIONS = 12
# In each generation, so many sets have their neighbours tried, each with so many added bits.
_PARENTS = 60
_ADDED_BITS = 8
_MOST_NEIGHBOURS = 3000
# With fewer automorphisms, any set gets each bit to which this share of the total spreads.
_LITTLE_SYMMETRY = 8
_LEAST_SPREAD_SHARE = 1e-5
# The survey ends when the neighbours of two generations have added less than this share.
_NEGLIGIBLE_GENERATION = 0.004
# A check with a bit of degree 1 corrects a set much less than another. This only ranks the bits to add.
_COST_OF_A_LEAF_CHECK = 0.4
# A set gets a fine integral for each such share of the total, up to a limit; and one if it has the least.
_SHARE_FOR_AN_INTEGRAL = 0.01
_LEAST_FINE_SHARE = 2e-4
_PART_THAT_MAY_STAY = 0.2
_MOST_INTEGRALS = 16
_MOST_FINE = 600
_TRIALS_AT_ONCE = 4096


@dataclass
class Candidate:
    """A core that stands for its images."""

    core: tuple[int, ...]
    images: float
    """How many of them hold a bit that counts."""
    rough: Chances = field(default_factory=Chances)
    fine: list[Chances] = field(default_factory=list)
    """Each is of a random image, since the order of the layers does not share the code's symmetry."""
    is_parent: bool = False

    @property
    def integrals(self) -> list[Chances]:
        return self.fine or [self.rough]

    @property
    def rate(self) -> float:
        """Of the failures that end on one of the images."""
        return self.images * sum(each.alone for each in self.integrals) / len(self.integrals)

    @property
    def stake(self) -> float:
        """The rate that it may well have. Where most failures spread, an integral can miss the others."""
        return max(self.rate, _PART_THAT_MAY_STAY * self.promise)

    @property
    def promise(self) -> float:
        """The rate with that of the failures that spread beyond."""
        return self.rate + self.images * sum(each.spread for each in self.integrals) / len(self.integrals)


class Survey:
    """The candidates of one design at one Eb/N0."""

    def __init__(self, setting: Setting, counted: NDArray[np.bool_], seed: int, jobs: int) -> None:
        code = setting.code
        self._group = group = near_automorphisms(code)
        is_shortened = bit_roles(code) == SHORTENED
        self._integrator = Integrator(setting, group.on_any_image(counted), group.elements)
        # The integral leaves out the images whose bits are shortened, since those never fail.
        self._counted = counted | is_shortened & group.on_any_image(counted)
        self._code = code
        self._jobs = jobs
        self._random = np.random.default_rng(seed)
        self._builder = SystemBuilder(code, setting.outside, group.on_any_image(bit_roles(code) == SENT))
        self._checks_of = code.checks_of_variables()
        self._bits_of = code.variables_of_checks()
        self._is_known_bit = ~group.on_any_image(~is_shortened)
        self._may_join = ((code.variable_degrees > 1) & ~self._is_known_bit).tolist()
        leaves = np.bincount(code.rows, code.variable_degrees[code.columns] == 1, code.m)
        self._check_cost = np.where(leaves, _COST_OF_A_LEAF_CHECK, 1).tolist()
        self._orbits: set[int] = set()
        self.candidates: list[Candidate] = []
        self.is_complete = False
        """Whether the last generations added next to nothing."""

    @property
    def total(self) -> float:
        return sum(each.rate for each in self.candidates)

    def run(
        self, known: Iterable[Sequence[int]], most_known: int, report: Callable[[float, str], None]
    ) -> None:
        """Model all single bits, the first of the `known` sets, and the sets that grow from the best."""
        report(0, "")
        singles = [[bit] for bit in self._group.single_bits().tolist() if not self._is_known_bit[bit]]
        self._try(singles, len(singles))
        self._try((part for members in known for part in self._cores(members)), most_known)
        added = [1.0]
        for generation in range(_GENERATIONS):
            report((generation + 1) / (_GENERATIONS + 1), f"{len(self.candidates):,} sets")
            waiting = (each for each in self.candidates if each.promise and not each.is_parent)
            new = self._try(self._children(sorted(waiting, key=lambda each: -each.promise)), _MOST_NEIGHBOURS)
            self._refine(most_integrals=1)
            added.append(sum(each.rate for each in new))
            self.is_complete = generation > 0 and sum(added[-2:]) <= _NEGLIGIBLE_GENERATION * self.total
            if self.is_complete:
                break
        for _ in range(2):
            self._refine(_MOST_INTEGRALS)

    def _cores(self, members: Sequence[int]) -> list[list[int]]:
        core = [bit for bit in members if self._may_join[bit]]
        if len(core) == len(members):
            return [core]
        return [part.tolist() for part in connected_parts(self._code, np.array(core, int))]

    def _try(self, cores: Iterable[Sequence[int]], most: int) -> list[Candidate]:
        new: list[Candidate] = []
        for core in cores:
            if len(new) >= most:
                break
            members = np.array(core)
            if len(core) > _MOST_CORE or self._group.name_and_images(members)[0] in self._orbits:
                continue
            for relative in self._group.relatives(members):
                key, images = self._group.name_and_images(relative)
                share = self._counted[self._group.elements[:, relative]].any(axis=1).mean()
                if key not in self._orbits and share:
                    new.append(Candidate(tuple(relative.tolist()), images * float(share)))
                self._orbits.add(key)
        for candidate, chances in zip(new, self._integrals([each.core for each in new], _ROUGH), strict=True):
            candidate.rough = chances
        self.candidates += new
        return new

    def _refine(self, most_integrals: int) -> None:
        total = self.total
        wanted: list[Candidate] = []
        for candidate in sorted(self.candidates, key=lambda each: -each.stake)[:_MOST_FINE]:
            if candidate.stake > _LEAST_FINE_SHARE * total:
                integrals = min(most_integrals, 1 + candidate.stake / (total or 1) / _SHARE_FOR_AN_INTEGRAL)
                wanted += [candidate] * (int(integrals) - len(candidate.fine))
        cores = [self._random_image(np.array(each.core)) for each in wanted]
        for candidate, chances in zip(wanted, self._integrals(cores, _FINE), strict=True):
            candidate.fine.append(chances)

    def _random_image(self, core: NDArray) -> Sequence[int]:
        image = self._group.elements[self._random.integers(len(self._group)), core]
        return (core if self._group.is_on_seam(core) or self._group.is_on_seam(image) else image).tolist()

    def _integrals(self, cores: list[Sequence[int]], effort: Effort) -> list[Chances]:
        """Systems of like sizes run together. Their seeds do not depend on the number of threads."""
        order = sorted(
            range(len(cores)), key=lambda index: sum(len(self._checks_of[bit]) for bit in cores[index])
        )
        size = max(1, _TRIALS_AT_ONCE // effort.last_trials)
        groups = [order[first : first + size] for first in range(0, len(order), size)]
        results: dict[int, Chances] = {}

        def integrate(systems: Systems, random: np.random.Generator) -> list[Chances]:
            return self._integrator.chances(systems, effort, random)

        with TaskPool(self._jobs) as pool:
            futures = [
                pool.submit(integrate, self._builder.build([cores[index] for index in group]), random)
                for group, random in zip(groups, self._random.spawn(len(groups)), strict=True)
            ]
            for group, future in zip(groups, futures, strict=True):
                results.update(zip(group, future.result(), strict=True))
        return [results[index] for index in range(len(cores))]

    def _children(self, parents: list[Candidate]) -> Iterator[Sequence[int]]:
        """Without symmetry, like sets are many candidates, and all need the bits to which they spread."""
        for parent in parents[:_PARENTS]:
            yield from self._neighbours(parent)
        if len(self._group) >= _LITTLE_SYMMETRY:
            return
        least = _LEAST_SPREAD_SHARE * self.total
        for parent in parents[_PARENTS:]:
            spread_to = parent.rough.spread_to
            for bit in [bit for bit in spread_to if parent.images * spread_to[bit] > least]:
                if self._may_join[bit] and self._may_join[parent.core[0]]:
                    yield *parent.core, bit

    def _neighbours(self, parent: Candidate) -> Iterator[Sequence[int]]:
        """Yield the core with a bit to which its failures spread or that lowers b, and with one bit less."""
        parent.is_parent = True
        core = parent.core
        if not self._may_join[core[0]]:
            return
        members = Counter(check for bit in core for check in self._checks_of[bit])
        odd = {check for check, count in members.items() if count % 2}
        near = {bit for check in odd for bit in self._bits_of[check] if self._may_join[bit]}.difference(core)

        def cost(bit: int) -> tuple[float, int]:
            costs = (self._check_cost[check] * (-1 if check in odd else 1) for check in self._checks_of[bit])
            return sum(costs), bit

        spread_to = parent.rough.spread_to
        likeliest = sorted(spread_to, key=lambda bit: -spread_to[bit])[:_ADDED_BITS]
        for bit in (*likeliest, *sorted(near, key=cost)[:_ADDED_BITS]):
            if self._may_join[bit]:
                yield *core, bit
        for place in range(len(core) if len(core) > 2 else 0):
            smaller = np.delete(core, place)
            if len(connected_parts(self._code, smaller)) == 1:
                yield smaller.tolist()
