"""Frames of LLRs or of channel words, from a user's file."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from fxpdecoder.codes.loading import CodeLike, load_code
from fxpdecoder.designs import DesignLike
from fxpdecoder.errors import FxpError, notify
from fxpdecoder.lab.capture_doubts import unsigned_doubt
from fxpdecoder.lab.captures import channel_word, check_settings
from fxpdecoder.lab.dumps import read_dump
from fxpdecoder.lab.frames.bit_subsets import frame_lengths
from fxpdecoder.lab.frames.channel_values import (
    checked_llrs,
    checked_words,
    has_repeats,
    llr_values,
    stacked,
    word_values,
)
from fxpdecoder.lab.frames.evidence import FEWEST_BITS
from fxpdecoder.lab.frames.printed_words import are_patterns
from fxpdecoder.lab.frames.series import Dump, Series
from fxpdecoder.lab.reading import Reading
from fxpdecoder.study.decoders import make_decoder
from fxpdecoder.support.arguments import checked_arguments
from fxpdecoder.support.files import PathLike

_ONLY_FOR_WORDS = ("words", "sign_magnitude", "lane_order", "lane_bits")


@checked_arguments
def read_llrs(path: PathLike, code: CodeLike, **reading: Any) -> NDArray[np.float64]:
    """Read frames of LLRs from a text, table, source, NumPy, MATLAB or raw binary file.

    docs/frames.md describes the layouts. A reading that is in doubt draws an `FxpNotice`.

    Args:
        path: The file.
        code: A `Code`, a catalogue name, a matrix file or a matrix.
        **reading: Keywords that settle what the file leaves open: `signal`, `valid`, `frames_in`,
            `frame_length`, `skip`, `dtype`, `negate` and `offset_binary`.

    Returns:
        A row of n LLRs for each frame, for `decode`. Frames with repeated bits stay as they were sent.

    Raises:
        FxpError: If the file holds no frames that fit the code, or holds channel words or hard bits.

    Example:
        >>> np.full(2 * 155, 1.5, np.float32).tofile("llrs.bin")
        >>> fxp.read_llrs("llrs.bin", "tanner-155", dtype="float32").shape
        (2, 155)
    """
    options = Reading.of(reading)
    code = load_code(code)
    if options.radix not in (None, "decimal") or any(getattr(options, name) for name in _ONLY_FOR_WORDS):
        raise FxpError(
            "only channel words have a radix, lanes or a sign bit: pass --words, or call read_words"
        )
    with read_dump(path, code, None, options, is_capture=False) as dump:
        series = _channel_series(dump)
        first = str(series.cells[0])
        if len(first) >= FEWEST_BITS and len(first) in frame_lengths(code) and not first.strip("01"):
            raise FxpError("it holds strings of hard bits, which are no LLRs")
        if are_patterns(series):
            raise FxpError(
                "it holds bit patterns in hex or binary, perhaps packed. Those are channel words and not "
                "LLRs, so pass --words"
            )
        cut = llr_values(series, code, options).chosen(code, options)
        given = stacked(cut.frames, code)
        llrs = checked_llrs(given, code)
    if cut.doubt:
        notify(cut.doubt)
    return given.astype(float) if has_repeats(given, code) else llrs


@checked_arguments
def read_words(path: PathLike, design: DesignLike, **reading: Any) -> NDArray:
    """Read frames of channel words from what `read_llrs` reads, or from a dump of hardware.

    That may be a logic analyser's export, a memory image or packed beats. docs/frames.md describes them.

    Args:
        path: The file.
        design: A `Design`, a design file, or a code, which then gets the default settings.
        **reading: The keywords of `read_llrs`, and `radix`, `sign_magnitude`, `lane_order` and `lane_bits`.

    Returns:
        A row of n words for each frame, for `decode(..., words=True)`.

    Raises:
        FxpError: If the file holds no frames that fit the code, or values that are no words of the design.

    Example:
        >>> np.savetxt("channel.hex", ["0c", "3d"] + ["1f"] * 153, fmt="%s")
        >>> fxp.read_words("channel.hex", "tanner-155", radix="hex")[0, :3].tolist()
        [12, -3, 31]
    """
    options = Reading.of(reading)
    decoder = make_decoder(design, "plain")
    code = decoder.code
    word = channel_word(decoder)
    with read_dump(path, code, word, options, is_capture=False) as dump:
        check_settings(dump, decoder)
        values = word_values(_channel_series(dump), code, word, options)
        if not values.are_words:
            raise FxpError(
                "the values are not whole numbers, so they are no channel words; for LLRs, drop --words"
            )
        cut = values.chosen(code, options)
        words = checked_words(stacked(cut.frames, code), decoder)
    if doubt := cut.doubt or unsigned_doubt(words, code):
        notify(doubt)
    return words


def _channel_series(dump: Dump) -> Series:
    held = [dump.series[field] for field in ("channel", "llr") if field in dump.series]
    if not held or not len(held[0].cells):
        raise FxpError("the file holds no frames of channel values; --signal names a column or a variable")
    if len(held) > 1:
        raise FxpError("some frames are labelled as channel words and some as LLRs; decode them apart")
    return held[0]
