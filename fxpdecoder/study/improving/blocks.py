"""Random blocks of post-processing, and small changes to them. A block is a few phases that work together."""

from dataclasses import replace

from fxpdecoder.arithmetic.design import Design
from fxpdecoder.arithmetic.remedies.phases import DECODE, HEAT, QUENCH, RETRY, Phase
from fxpdecoder.study.improving.limits import SearchLimits
from fxpdecoder.study.improving.settings import Settings

Block = tuple[Phase, ...]

# Quenching and heating only shake a frame loose, so ordinary iterations follow them.
_SHAPES = (
    (QUENCH, DECODE),
    (QUENCH, DECODE),
    (HEAT, DECODE),
    (HEAT, QUENCH, DECODE),
    (RETRY,),
    (RETRY,),
    (RETRY, DECODE),
    (DECODE,),
    (DECODE, DECODE),
)
_SHORT = (1, 2, 3, 4, 5, 7, 10)
_LONG = (1, 2, 3, 4, 5, 6, 8, 10, 12, 14, 16, 20, 24, 30, 40)
_LENGTHS = {QUENCH: _SHORT, HEAT: _SHORT, DECODE: _LONG, RETRY: _LONG}
_OWN_FIELDS = {QUENCH: ["magnitude"], HEAT: ["magnitude"], DECODE: [], RETRY: ["scale"]}
_MOST_PHASES = 4
# The chance that a new phase sets each of the optional fields.
_OPTIONAL_CHANCE = 0.15


def length_of(block: Block) -> int:
    """Return the block's iterations."""
    return sum(phase.iterations for phase in block)


def with_block(design: Design, block: Block) -> Design:
    """Return the design with the block at the end of its post-processing."""
    return replace(design, post_processing=design.post_processing + block)


def simpler_blocks(block: Block) -> list[Block]:
    """Return the block without each of its settings in turn."""
    simpler = []
    for place, phase in enumerate(block):
        for name in sorted(phase.record().keys() - {"action", "iterations"}):
            unset: dict = {name: None}
            simpler.append((*block[:place], replace(phase, **unset), *block[place + 1 :]))
    return simpler


class Blocks:
    """Makes blocks of the allowed actions, with at most `room` iterations."""

    def __init__(
        self, settings: Settings, limits: SearchLimits, room: int, most_phases: int = _MOST_PHASES
    ) -> None:
        self._most_phases = most_phases
        self._settings = settings
        self._room = room
        self._actions = [DECODE, *(action for action in (QUENCH, HEAT, RETRY) if action in limits)]
        self._shapes = [shape for shape in _SHAPES if set(shape) <= set(self._actions) and len(shape) <= room]

    def published(self) -> list[Block]:
        """Return the blocks of the literature that are allowed: quenching, both heatings, and a retry."""
        ending = Phase(DECODE, 10)
        blocks = [
            (Phase(QUENCH), ending),
            (Phase(QUENCH, 10), ending),
            (Phase(HEAT, 5), ending),
            (Phase(RETRY, 16, scale=0.5),),
            (ending,),
        ]
        allowed = (block for block in blocks if tuple(phase.action for phase in block) in self._shapes)
        return list(map(self._fitted, allowed))

    def any_block(self) -> Block:
        """Return a random block."""
        return self._fitted(tuple(map(self._any_phase, self._settings.pick(self._shapes))))

    def changed(self, block: Block) -> Block:
        """Return the block with one or more small changes."""
        settings = self._settings
        phases = list(block)
        for _ in range(settings.pick((1, 1, 2, 3))):
            place = settings.random.integers(len(phases))
            kind = settings.random.random()
            if kind < 0.08 and len(phases) < min(self._most_phases, self._room):
                phases.insert(place, replace(self._any_phase(settings.pick(self._actions)), iterations=1))
            elif kind < 0.14 and len(phases) > 1:
                del phases[place]
            else:
                phases[place] = self._changed_phase(phases[place])
        return self._fitted(tuple(phases))

    def _any_phase(self, action: str) -> Phase:
        settings = self._settings
        optional = [name for name in settings.optional if settings.random.random() < _OPTIONAL_CHANCE]
        fields = {name: settings.any_value(name) for name in (*_OWN_FIELDS[action], *optional)}
        return Phase(action, settings.pick(_LENGTHS[action][:-2]), **fields)

    def _changed_phase(self, phase: Phase) -> Phase:
        settings = self._settings
        in_use = [name for name in settings.optional if getattr(phase, name) is not None]
        name = settings.pick([*["iterations", *_OWN_FIELDS[phase.action]] * 2, *in_use, *settings.optional])
        if name == "iterations":
            return replace(phase, iterations=settings.near(_LENGTHS[phase.action], phase.iterations))
        changes: dict = {name: settings.changed(name, getattr(phase, name))}
        return replace(phase, **changes)

    def _fitted(self, block: Block) -> Block:
        """Join neighbours that do the same, and shorten the longest phases until the block fits."""
        phases = list(block[:1])
        for phase in block[1:]:
            last = phases[-1]
            if phase.action != RETRY and replace(last, iterations=phase.iterations) == phase:
                phases[-1] = replace(last, iterations=last.iterations + phase.iterations)
            else:
                phases.append(phase)
        for _ in range(length_of(block) - self._room):
            place = max(range(len(phases)), key=lambda place: phases[place].iterations)
            phases[place] = replace(phases[place], iterations=phases[place].iterations - 1)
        return tuple(phases)
