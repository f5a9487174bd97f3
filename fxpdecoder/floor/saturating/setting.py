"""All that the saturating model knows of one design at one Eb/N0, before any set is chosen."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fxpdecoder.arithmetic.design import Design
from fxpdecoder.arithmetic.remedies.checks import changed_controls
from fxpdecoder.codes.code import Code
from fxpdecoder.emulator.decoder import Decoder
from fxpdecoder.emulator.simd.decoder import VectorDecoder
from fxpdecoder.floor.density.ensemble import ensemble_of
from fxpdecoder.floor.saturating.check_types import check_types
from fxpdecoder.floor.saturating.outside import Outside
from fxpdecoder.floor.saturating.quantizer import Quantizer
from fxpdecoder.floor.saturating.sources import DecodedFrames, EvolvedFrames
from fxpdecoder.floor.saturating.tables import Tables, alphabet_of, tables_of
from fxpdecoder.floor.saturating.traffic import record_traffic
from fxpdecoder.link.channel import Channel


@dataclass(frozen=True)
class Setting:
    """The arithmetic, the channel, and the messages from outside a set."""

    design: Design
    code: Code
    tables: Tables
    step: float
    """The LLR that a word of 1 stands for in the tables."""
    quantizer: Quantizer
    bit_means: NDArray[np.float64]
    """Of each bit's channel LLR, after the design's `llr_scale`."""
    bit_variances: NDArray[np.float64]
    """Likewise."""
    outside: Outside

    @classmethod
    def of(cls, decoder: Decoder, ebn0_db: float, inputs: str, seed: int) -> "Setting":
        """Record ordinary messages: of density evolution for "discretized", and else of the decoder."""
        if changed_controls(decoder.design):
            # The model takes all iterations and checks alike.
            decoder = VectorDecoder(decoder.design.without_controls(), decoder.code)
        design = decoder.design
        code = decoder.code
        alphabet = alphabet_of(design)
        tables = tables_of(design, alphabet)
        channel = Channel(decoder, ebn0_db, seed)
        source = DecodedFrames(channel, alphabet)
        if inputs == "discretized":
            source = EvolvedFrames(channel, alphabet, ensemble_of(code, is_layered=tables.is_layered))
        types = check_types(code, tables.is_layered)
        quantizer = Quantizer.of(alphabet, tables.channel_limits, channel.link)
        outside = Outside(code, tables, quantizer, types, record_traffic(code, source, tables, types))
        means, variances = channel.link.bit_moments(design.llr_scale)
        return cls(design, code, tables, alphabet.step, quantizer, means, variances, outside)

    @property
    def has_ordinary_frames(self) -> bool:
        """Whether most frames converged, without which there is no floor to model."""
        return self.outside.traffic.waterfall_share < 1 / 2
