"""Encoding, decoding and tracing of the user's own frames."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fxpdecoder.codes.encoder import Encoder
from fxpdecoder.codes.loading import CodeLike, load_code
from fxpdecoder.designs import DesignLike, load_design
from fxpdecoder.emulator.decoder import Decoded
from fxpdecoder.emulator.model import Messages, PlainDecoder
from fxpdecoder.errors import FxpError, notify, require_integer
from fxpdecoder.lab.frames.channel_values import checked_words, words_of_llrs
from fxpdecoder.link.channel import Channel
from fxpdecoder.link.points import checked_point
from fxpdecoder.study.decoders import make_decoder
from fxpdecoder.study.failures.remedies import llrs_of
from fxpdecoder.support.arguments import checked_arguments


@checked_arguments
def encode(code: CodeLike, messages: ArrayLike) -> NDArray[np.uint8]:
    """Turn messages into codewords, which hold them at `code.information_bits`.

    Args:
        code: A `Code`, a catalogue name, a matrix file or a matrix.
        messages: One message of k bits, or a row for each of many.

    Returns:
        The n bits of each codeword, also the punctured and shortened ones. Its entries at `code.frame` are
        the bits as they are sent.

    Raises:
        FxpError: If a message has another length than k, or holds other values than 0 and 1.

    Example:
        >>> code = fxp.load_code("tanner-155")
        >>> (codeword,) = fxp.encode(code, [[1] * code.k])
        >>> len(codeword), bool(code.syndrome(codeword).any())
        (155, False)
    """
    return Encoder(load_code(code)).encode(messages)


@checked_arguments
def decode(design: DesignLike, llrs: ArrayLike, *, engine: str = "vector", words: bool = False) -> Decoded:
    """Decode frames in the emulator, bit for bit as the design's RTL does.

    Values that look like something else than LLRs draw an `FxpNotice`.

    Args:
        design: A `Design`, a design file, or a code, which then gets the default settings.
        llrs: One frame, or a row for each of many. A positive LLR means 0, and an infinite one a known bit. A
            frame may leave out the punctured bits, the shortened ones, or both. One that is as long as
            `code.frame`, and not n, is in the order of sending.
        engine: "vector" for the SIMD kernels, or "plain" for the slow NumPy model. They give the same bits.
        words: Whether the values are the design's channel words, which are neither scaled nor rounded.

    Returns:
        The posterior, the bits and the iterations, always with a row for each frame. A frame that does not
        converge is returned like any other.

    Raises:
        FxpError: If a frame's length does not fit the code, a value is NaN, or a word is out of range.

    Example:
        >>> llrs = [4.0] * 155
        >>> llrs[7] = -2.0
        >>> decoded = fxp.decode("tanner-155", llrs)
        >>> int(decoded.bits.sum()), decoded.iterations.tolist(), decoded.converged.tolist()
        (0, [1], [True])
    """
    decoder = make_decoder(design, engine)
    if words:
        channel = checked_words(llrs, decoder)
    else:
        channel, doubt = words_of_llrs(llrs, decoder)
        if doubt:
            notify(doubt)
    code = decoder.code
    if len(code.selected) == code.n and (code.frame != np.arange(code.n)).any():
        notify(f"a frame of n = {code.n} values is taken in the code's order, so de-interleave it first")
    decoded = decoder.decode(channel)
    # The kernels' narrow integers would overflow in the caller's arithmetic.
    return replace(decoded, posterior=decoded.posterior.astype(np.int64)) if decoder.arithmetic else decoded


@checked_arguments
def transmit(
    design: DesignLike, ebn0_db: float, frame: int, *, seed: int = 0
) -> tuple[NDArray[np.uint8], NDArray[np.float64]]:
    """Make one frame of a simulation again, such as one of a point's `failed_frames`.

    Args:
        design: A `Design`, a design file, or a code, which then gets the default settings.
        ebn0_db: Eb/N0 in dB.
        frame: The frame's number, from 0.
        seed: The seed of the simulation.

    Returns:
        The codeword that was sent, and LLRs that give the frame's channel words.

    Raises:
        FxpError: If an argument is out of range.

    Example:
        >>> (point,) = fxp.simulate("tanner-155", 2.0, errors=1)
        >>> sent, llrs = fxp.transmit("tanner-155", 2.0, point.failed_frames[0])
        >>> bool((fxp.decode("tanner-155", llrs).bits != sent).any())
        True
    """
    require_integer("frame", frame, 0, 10**15)
    decoder = make_decoder(design)
    sent, words = Channel(decoder, checked_point(ebn0_db), seed).transmit(int(frame), 1)
    return sent[0], llrs_of(decoder, words)[0]


@checked_arguments
def trace(design: DesignLike, llrs: ArrayLike) -> list[Messages]:
    """Decode one frame in the plain model, and keep every message.

    Args:
        design: A fixed-point design, as `load_design` takes it.
        llrs: The frame's LLRs, as for `decode`.

    Returns:
        The words of each iteration, until the decoder stops.

    Raises:
        FxpError: If the design is in float64, or `llrs` is not one frame of the code.

    Example:
        >>> (first,) = fxp.trace("tanner-155", [2.0] * 155)
        >>> first.v2c[:3].tolist(), first.c2v[:3].tolist()
        ([8, 8, 8], [2, 2, 2])
    """
    design = load_design(design)
    decoder = PlainDecoder(design, design.code)
    frames, _ = words_of_llrs(llrs, decoder)
    if len(frames) != 1:
        raise FxpError(f"trace takes one frame, not {len(frames)}")
    return list(decoder.trace(frames[0]))
