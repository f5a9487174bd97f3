"""What a frame of each component costs. Most frames of the ladder decode at once, so it can have many."""

import numpy as np
from numpy.typing import NDArray

from fxpdecoder.emulator.decoder import Decoder
from fxpdecoder.floor.sampled import constants
from fxpdecoder.floor.sampled.batches import Batch
from fxpdecoder.simulation.external.decoder import external_name


def is_slow(decoder: Decoder) -> bool:
    """Whether decoding takes far longer than drawing and weighing do."""
    return decoder.design.is_float or bool(external_name(decoder))


class Costs:
    """In iterations, which unlike seconds are the same on every machine. The templates share one cost."""

    def __init__(self, decoder: Decoder, rungs: int) -> None:
        self._of_a_failure = constants.SLOW_FAILURE_COST if is_slow(decoder) else constants.FAILURE_COST
        # For the templates, and then for each rung:
        self.frames = np.zeros(1 + rungs)
        self.spent = np.zeros(1 + rungs)

    def add(self, batch: Batch) -> None:
        components = np.maximum(0, -batch.sources.template)
        length = len(self.frames)
        self.frames += np.bincount(components, minlength=length)
        self.spent += np.bincount(components, batch.iterations + constants.FRAME_COST, length)
        self.spent += self._of_a_failure * np.bincount(components[batch.failing], minlength=length)

    def relative(self) -> NDArray[np.float64]:
        """Return the cost of a frame of each rung over that of a template's. It is 1 until both are known."""
        if not self.frames[0]:
            return np.ones(len(self.frames) - 1)
        of_templates = self.spent[0] / self.frames[0]
        # One frame at the templates' cost keeps a rung that has had few frames from seeming free.
        return np.minimum(1, (self.spent[1:] + of_templates) / (self.frames[1:] + 1) / of_templates)
