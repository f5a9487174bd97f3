"""Turns a series of channel values into frames of LLRs, or of a design's channel words."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fxpdecoder.arithmetic.formats import WordFormat
from fxpdecoder.codes.code import Code
from fxpdecoder.emulator.decoder import Decoder
from fxpdecoder.errors import FxpError, notify
from fxpdecoder.lab.frames import printed_words
from fxpdecoder.lab.frames.bit_subsets import frame_lengths, is_as_sent, lengths_needed, spread
from fxpdecoder.lab.frames.cutting import Cut, chosen_cut, cuts_of
from fxpdecoder.lab.frames.evidence import Sent, fits_only_negated
from fxpdecoder.lab.frames.packing import packed_beats, packed_cuts
from fxpdecoder.lab.frames.series import Series
from fxpdecoder.lab.llr_doubts import llr_doubt
from fxpdecoder.lab.reading import Reading
from fxpdecoder.link.quantizer import fill_unsent
from fxpdecoder.link.repeats import repeats_of


class ChannelValues(NamedTuple):
    """A file's channel values, in each way that they can be cut into frames."""

    cuts: list[Cut]
    are_words: bool
    """Whether they are channel words, and not LLRs."""
    doubt: str | None = None
    """Why the values may have been misread, however they are cut."""

    def chosen(self, code: Code, reading: Reading, sent: Sent = ()) -> Cut:
        """Return the frames that fit the code, with the sign that `reading` asks for."""
        cut = chosen_cut(self.cuts, code, sent)
        if reading.negate:
            cut = replace(cut, frames=[0.0 - frame for frame in cut.frames])
        doubt = self.doubt
        if fits_only_negated(cut.frames, code, sent):
            doubt = (
                "the values fit the code only with the opposite sign convention. Here a positive value means "
                f"0: {'drop' if reading.negate else 'pass'} --negate; or pass --offset-binary if they are "
                "unsigned, and their middle means 0"
            )
        return replace(cut, doubt=doubt or cut.doubt)


def llr_values(series: Series, code: Code, reading: Reading) -> ChannelValues:
    """Read the series as decimal LLRs. In offset binary, the largest value tells the range."""
    values = printed_words.numbers(series, 10)
    if np.isnan(values).any() and isinstance(series.cells, list):
        raise series.error(int(np.isnan(values).argmax()), "LLR number {number} is NaN")
    if reading.offset_binary and len(values):
        values = values - 2.0 ** (int(np.clip(np.nan_to_num(values).max(), 1, 2.0**63)).bit_length() - 1)
    return ChannelValues(cuts_of(values, series, code, reading, "LLRs"), are_words=False)


def word_values(series: Series, code: Code, word: WordFormat | None, reading: Reading) -> ChannelValues:
    """Values with fractions are LLRs. So are all values of a float64 design, which has no `word`."""
    base = printed_words.base_of(series, word, reading)
    if word and (beats := packed_beats(series, base, word, reading)):
        return ChannelValues(packed_cuts(beats, replace(series, base=base), code, word, reading), True)
    values = printed_words.numbers(series, base)
    if np.isnan(values).any():
        raise series.error(int(np.isnan(values).argmax()), "value {number} is NaN")
    if not word or not len(values) or not printed_words.are_whole(values):
        return ChannelValues(cuts_of(values, series, code, reading, "channel values"), are_words=not word)
    doubt = printed_words.encoding_doubt(values, word, reading)
    if series.bits and series.bits < word.bits and isinstance(series.cells, list):
        doubt = f"the file's words have {series.bits} bits, but the design's channel word is {word}"
    values = printed_words.signed(values, word, series.bits, reading)
    if (outside := printed_words.outside(values, word)).any():
        raise series.error(
            int(outside.argmax()),
            f"{{value}} is no channel word of {word}. Check the design's format and --radix, pass "
            "--offset-binary for unsigned values whose middle means 0, or label LLRs with llr:",
        )
    return ChannelValues(cuts_of(values, series, code, reading, "channel words"), True, doubt)


def checked_llrs(llrs: ArrayLike, code: Code, unit: str = "LLRs") -> NDArray[np.float64]:
    """Take frames with or without the punctured and shortened bits, and fill those in."""
    try:
        array = np.asarray(llrs)
    except ValueError:
        raise FxpError(f"the frames differ in length; {lengths_needed(code, unit)}") from None
    if array.dtype.kind not in "fiu":
        raise FxpError(f"{unit} must be real numbers, not of type {array.dtype}")
    if array.ndim not in (1, 2):
        raise FxpError(f"{unit} must be one frame or a row for each frame, not of shape {array.shape}")
    if array.shape[-1] not in frame_lengths(code):
        raise FxpError(f"a frame has length {array.shape[-1]}, but {lengths_needed(code, unit)}")
    given = np.atleast_2d(array)
    frames = spread(given, code)
    for values in (given, frames):
        if np.isnan(values).any():
            frame, bit = np.argwhere(np.isnan(values))[0]
            raise FxpError(f"the LLR of frame {frame}, bit {bit} (counting from 0) is NaN")
    if frames[:, code.punctured].any():
        notify(f"the {unit} of punctured bits are replaced by 0; to use them, set punctured to none")
    frames[:, code.punctured] = 0
    frames[:, code.shortened] = np.inf
    return frames


def has_repeats(values: ArrayLike, code: Code) -> bool:
    """Whether valid frames hold several values for some bits."""
    return is_as_sent(np.shape(values)[-1], code) and bool(repeats_of(code).turns)


def words_of_llrs(llrs: ArrayLike, decoder: Decoder) -> tuple[NDArray, str | None]:
    """Return all n words of frames that `checked_llrs` takes, and what is odd about those LLRs.

    Each copy of a repeated bit is quantized on its own, as in the link.
    """
    frames = checked_llrs(llrs, decoder.code)
    doubt = llr_doubt(frames, decoder)
    if has_repeats(llrs, decoder.code):
        return _combined(decoder.quantize(np.atleast_2d(np.asarray(llrs, float))), decoder), doubt
    return decoder.quantize(frames), doubt


def _combined(as_sent: NDArray, decoder: Decoder) -> NDArray:
    repeats = repeats_of(decoder.code)
    rows = np.zeros((len(as_sent), repeats.rows), as_sent.dtype)
    rows[:, repeats.row_of_place] = as_sent
    words = repeats.combined(decoder, rows)
    fill_unsent(decoder, words)
    return words


def stacked(frames: list[NDArray], code: Code) -> NDArray:
    """Return the frames as one array, even if some hold more of the bits than others."""
    if len({len(frame) for frame in frames}) > 1:
        return np.array([spread(frame, code) for frame in frames])
    return np.array(frames)


def checked_words(given: ArrayLike, decoder: Decoder) -> NDArray:
    """Return all n words of each frame. They are what the decoder takes in, so `llr_scale` is not applied."""
    code = decoder.code
    values = checked_llrs(given, code, "channel words")
    columns = code.sent
    if has_repeats(given, code):
        values = np.atleast_2d(np.asarray(given, float))
        columns = np.arange(len(code.selected), dtype=np.int32)
    frames = decoder.quantize(np.where(np.isinf(values), values, 0))
    sent = values[:, columns]
    if decoder.arithmetic:
        word = decoder.arithmetic.channel
        if (wrong := printed_words.outside(sent, word) | (sent != sent.round())).any():
            raise FxpError(
                f"{sent[wrong][0]:g} is no channel word of {word}: words are whole numbers from "
                f"{min(word.smallest, -word.widest)} to {word.widest}"
            )
        # A design's own limits are a clip that the decoder is meant to make.
        if (sent < word.smallest).any() and not word.limits:
            notify(
                f"the word {word.smallest - 1} is outside the symmetric range, and becomes {word.smallest}"
            )
        sent = word.saturate(sent)
    frames[:, columns] = np.where(np.isinf(sent), frames[:, columns], sent)
    return _combined(frames, decoder) if has_repeats(given, code) else frames
