"""The sets around which frames are drawn. Each stands for all its images under a group of permutations.

A template is a set, its core, with the other bits of its unsatisfied checks, its halo. Templates whose cores
look alike form a family. Bits that play the same role in a family share one noise profile, so that the
failures of one template teach all. A *guided* template is a family of its own: a model has given a shift to
each bit of its core, and to each of its *leaves*, the bits of degree 1 on the core's checks.
"""

import copy
from collections import Counter
from collections.abc import Hashable, Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fxpdecoder.codes.code import Code
from fxpdecoder.codes.roles import SENT, bit_roles
from fxpdecoder.floor.sampled import constants
from fxpdecoder.floor.sets.permutations import PermutationGroup

CORE, HALO, UNSENT, GUIDED = range(4)
_NO_BITS = np.empty(0, np.int32)
# Bits that must be trapped before a template is looked at further. `Layout.anchors` is made for three.
_ANCHORS = 3


class Layout(NamedTuple):
    """All templates as flat arrays."""

    start: NDArray[np.int64]
    """Where each template begins in `bits`, and where the last one ends."""
    core_size: NDArray[np.int32]
    """Of each template."""
    steered_size: NDArray[np.int32]
    """Of its core and its leaves together."""
    bits: NDArray[np.int32]
    """Each template's core, anchors first, and then its leaves and its halo."""
    roles: NDArray[np.int32]
    """For each entry of `bits`."""
    only_element: NDArray[np.int32]
    """For each template on the group's seam, the one permutation that puts it in its place; else -1."""
    rooted_start: NDArray[np.int64]
    """For each bit, where the rows of `anchors` begin whose templates have it as their first anchor."""
    anchors: NDArray[np.uint32]
    """For each template: its other two anchors, its number, and the next row with another second anchor."""


class Templates:
    """A growing list of templates, with the family of each and the roles of their bits."""

    def __init__(self, code: Code, group: PermutationGroup) -> None:
        self.code = code
        self.group = group
        self.family: list[int] = []
        self.images: list[int] = []
        self.family_class: list[tuple[int, int]] = []
        self.role_family: list[int] = []
        self.role_kind: list[int] = []
        self._bits: list[NDArray[np.int32]] = []
        self._roles: list[NDArray[np.int32]] = []
        self.cores: list[NDArray] = []
        """As they were added, from which `restored` makes the same templates."""
        self.leaves: list[NDArray] = []
        """Likewise. Only a guided template has any."""
        self._only_element: list[int] = []
        self._number_of: dict[tuple[int, bool], int] = {}
        self._family_of: dict[Hashable, int] = {}
        self._role_of: dict[Hashable, int] = {}
        self._checks_of = code.checks_of_variables()
        self._bits_of = code.variables_of_checks()
        copies = np.bincount(code.selected, minlength=code.n) * (bit_roles(code) == SENT)
        self._copies = group.on_any_image(copies).tolist()
        self._halo_kind = np.minimum(code.variable_degrees, 4).tolist()
        self._has_leaf = (
            np.bincount(code.rows, code.variable_degrees[code.columns] == 1, code.m) > 0
        ).tolist()

    def __len__(self) -> int:
        return len(self.family)

    @property
    def is_full(self) -> bool:
        return len(self) >= constants.MOST_TEMPLATES or len(self.family_class) >= constants.MOST_FAMILIES

    def copy(self) -> "Templates":
        twin = copy.copy(self)
        vars(twin).update(
            {name: each.copy() for name, each in vars(self).items() if isinstance(each, list | dict | set)}
        )
        return twin

    def add(self, members: NDArray, leaves: NDArray = _NO_BITS) -> int | None:
        """Return the number of the set's template, which is new unless an image is here; None if full."""
        name = self.group.name_and_images(members)[0], bool(len(leaves))
        if not self.is_full and name not in self._number_of:
            core = self._anchors_first(members)
            for relative in [core] if len(leaves) else self.group.relatives(core):
                self._append(relative, leaves)
        return self._number_of.get(name)

    def restored(self, cores: Iterable[NDArray], leaves: Iterable[NDArray]) -> "Templates":
        """Return new templates of the same code from the `cores` and the `leaves` of earlier ones."""
        templates = Templates(self.code, self.group)
        for core, its_leaves in zip(cores, leaves, strict=True):
            templates._append(core, its_leaves)
        return templates

    def steered_roles(self, number: int) -> dict[int, int]:
        """Return the role of each bit of a template's core and leaves, as they were added."""
        bits = np.append(self.cores[number], self.leaves[number])
        return dict(zip(bits.tolist(), self._roles[number].tolist(), strict=False))

    def layout(self) -> Layout:
        """Return the templates as they are now, in the form that the kernels read."""
        sizes = np.array([len(bits) for bits in self._bits], np.int64)
        core_size = np.array([self.family_class[family][0] for family in self.family], np.int32)
        start = np.append(0, sizes.cumsum())
        bits = np.concatenate(self._bits)
        first, second, third = (
            bits[start[:-1] + np.minimum(place, core_size - 1)] for place in range(_ANCHORS)
        )
        pair = first.astype(np.int64) * self.code.n + second
        order = np.argsort(pair, kind="stable")
        skip = np.searchsorted(pair[order], pair[order], side="right")
        anchors = np.column_stack([second[order], third[order], order, skip]).astype(np.uint32)
        rooted_start = np.searchsorted(first[order], np.arange(self.code.n + 1))
        only_element = np.array(self._only_element, np.int32)
        steered_size = core_size + np.array(list(map(len, self.leaves)), np.int32)
        return Layout(
            start,
            core_size,
            steered_size,
            bits,
            np.concatenate(self._roles),
            only_element,
            rooted_start,
            anchors,
        )

    def _anchors_first(self, members: NDArray) -> NDArray:
        """Begin with three linked bits at the heart of the set, which its failures are likeliest to trap."""
        bits = sorted(members.tolist())
        checks = {bit: set(self._checks_of[bit]) for bit in bits}
        linked = {bit: [other for other in bits if not checks[bit].isdisjoint(checks[other])] for bit in bits}
        unshared = {bit: len(checks[bit]) + 1 - len(linked[bit]) for bit in bits}
        bits.sort(key=lambda bit: (unshared[bit], sum(unshared[other] for other in linked[bit])))
        for place in range(1, min(_ANCHORS, len(bits))):
            near = {other for anchor in bits[:place] for other in linked[anchor]}
            bits.insert(place, bits.pop(next((i for i in range(place, len(bits)) if bits[i] in near), place)))
        return np.array(bits)

    def _append(self, anchors_first: NDArray, leaves: NDArray) -> None:
        name, images = self.group.name_and_images(anchors_first)
        if self._number_of.setdefault((name, bool(len(leaves))), len(self)) < len(self):
            return
        core = anchors_first.tolist()
        members_at: dict[int, list[int]] = {}
        for bit in core:
            for check in self._checks_of[bit]:
                members_at.setdefault(check, []).append(bit)
        odd = [check for check, members in members_at.items() if len(members) % 2]
        colours = self._colours(core, members_at)
        looks = name if len(leaves) else tuple(sorted(colours.values()))
        family = self._family_of.setdefault(looks, len(self.family_class))
        if family == len(self.family_class):
            self.family_class.append((len(core), len(odd)))
        steered = core + leaves.tolist()
        taken = set(steered)
        met = Counter(bit for check in odd for bit in self._bits_of[check] if bit not in taken)
        halo = [bit for bit in met if self._copies[bit]][: constants.MOST_HALO]
        kind = GUIDED if len(leaves) else CORE
        roles = [
            self._role(family, kind if self._copies[bit] else UNSENT, bit if len(leaves) else colours[bit])
            for bit in steered
        ]
        kinds = [(self._halo_kind[bit], met[bit] > 1) for bit in halo]
        role_of = {each: self._role(family, HALO, each) for each in dict.fromkeys(kinds)}
        roles += map(role_of.__getitem__, kinds)
        bits = self.group.to_root(core[0])[steered + halo]
        is_in_place = self.group.elements[:, bits[0]] == core[0]
        self._only_element.append(int(is_in_place.argmax()) if self.group.is_on_seam(anchors_first) else -1)
        self.cores.append(anchors_first)
        self.leaves.append(leaves)
        self.family.append(family)
        self.images.append(images)
        self._bits.append(bits)
        self._roles.append(np.array(roles, np.int32))

    def _colours(self, core: list[int], members_at: dict[int, list[int]]) -> dict[int, int]:
        """Give one colour to the bits whose surroundings look alike, two steps out."""
        colours = {}
        for bit in core:
            checks = sorted((len(members_at[check]), self._has_leaf[check]) for check in self._checks_of[bit])
            colours[bit] = hash((self._copies[bit], *checks))
        for _ in range(2):
            seen = {check: sum(colours[bit] for bit in members) for check, members in members_at.items()}
            colours = {
                bit: hash((colours[bit], *sorted(map(seen.__getitem__, self._checks_of[bit]))))
                for bit in core
            }
        return colours

    def _role(self, family: int, kind: int, colour: Hashable) -> int:
        role = self._role_of.setdefault((family, kind, colour), len(self.role_family))
        if role == len(self.role_family):
            self.role_family.append(family)
            self.role_kind.append(kind)
        return role
