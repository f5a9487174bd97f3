"""The fingerprints by which a host and a store know the decoder in a harness."""

import hashlib
import json
from collections.abc import Mapping

from fxpdecoder.arithmetic.design import Design
from fxpdecoder.simulation.point_keys import point_definition

# These change the chances of the channel words, which the host writes, and nothing in the FPGA.
_KEYS_OF_THE_HOST = ("link", "llr_scale")


def of_design(design: Design) -> int:
    """Return a hash of all that decides the bits of the design's generated decoder."""
    facts = json.loads(point_definition(design, design.code, 0))
    del facts["channel"]
    facts["design"] = {key: value for key, value in facts["design"].items() if key not in _KEYS_OF_THE_HOST}
    return _hashed(facts)


def of_files(module: str, files: Mapping[str, str]) -> int:
    """Return a hash of a user's decoder, however its lines end."""
    return _hashed([module, sorted(text.splitlines() for text in files.values())])


def _hashed(facts: object) -> int:
    return int.from_bytes(hashlib.sha256(json.dumps(facts, sort_keys=True).encode()).digest()[:8])
