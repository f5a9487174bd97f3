"""What a store keeps of a point on the harness."""

import numpy as np

from fxpdecoder.arithmetic.design import Design
from fxpdecoder.lab.board.harness_port import HarnessPort
from fxpdecoder.simulation.batches import FAILURE, Batch
from fxpdecoder.simulation.point_keys import key_of
from fxpdecoder.simulation.store import Store
from hdl.harness.registers import VERSION

EXTERNAL_NAME = "FPGA"
"""What a listing calls the decoder."""
_KEPT_PATTERNS = 100


class KeptPoint:
    """The batch of one seed, and the wrong bits of its first failures. Without a store, it begins empty.

    The harness's frames are not those of `simulate`, so its points have keys of their own.
    """

    def __init__(
        self, store: Store | None, design: Design, port: HarnessPort, ebn0_db: float, seed: int
    ) -> None:
        self._store = store
        self.ebn0_db = ebn0_db
        self.seed = seed
        self.batch = Batch(0, 0, 0, np.zeros(0, FAILURE))
        self.wrong_bits: dict[int, list[int]] = {}
        self._name = f"wrong bits of seed {seed}"
        self._information = set(design.code.information_bits.tolist())
        if store:
            fingerprint = key_of(f"harness {VERSION} {port.layout.fingerprint} {port.decoder}")
            self._key = store.register_external(design, ebn0_db, fingerprint, EXTERNAL_NAME)
            self.batch = store.batch(self._key, seed, 0) or self.batch
            self.wrong_bits = dict(store.results(self._key).get(self._name, ()))
        self._with_information = sum(
            not self._information.isdisjoint(each) for each in self.wrong_bits.values()
        )

    def note_wrong_bits(self, frame: int, bits: list[int], has_information_errors: bool) -> None:
        """Keep them if the failure is among the first, by either way of counting."""
        is_early = has_information_errors and self._with_information < _KEPT_PATTERNS
        if frame not in self.wrong_bits and (is_early or len(self.wrong_bits) < _KEPT_PATTERNS):
            self.wrong_bits[frame] = bits
            self._with_information += has_information_errors

    def save(self, batch: Batch) -> None:
        """Put the batch in the place of its shorter self."""
        if self._store and batch.frames:
            self._store.keep_result(self._key, self._name, list(self.wrong_bits.items()))
            self._store.add(self._key, self.seed, [batch])
