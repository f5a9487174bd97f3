"""Reads a file of failed frames: their channel words, and what was sent, decoded or wrong."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fxpdecoder.arithmetic.formats import WordFormat
from fxpdecoder.emulator.decoder import Decoder
from fxpdecoder.errors import FxpError, notify
from fxpdecoder.lab.capture_doubts import frame_doubt
from fxpdecoder.lab.dumps import read_dump
from fxpdecoder.lab.frames.bit_words import BitWord, bit_words, codewords, nearest
from fxpdecoder.lab.frames.channel_values import (
    ChannelValues,
    checked_words,
    llr_values,
    stacked,
    word_values,
    words_of_llrs,
)
from fxpdecoder.lab.frames.fields import parts_of
from fxpdecoder.lab.frames.frame_rows import rows_by_frame
from fxpdecoder.lab.frames.positions import error_flags
from fxpdecoder.lab.frames.series import Dump, Layout, Series
from fxpdecoder.lab.reading import Reading
from fxpdecoder.support.files import PathLike
from fxpdecoder.support.text_rows import Row

CAPTURE_VERSION = 1


class CapturedFrame(NamedTuple):
    """One frame of a capture. A field that the file does not give is None."""

    line: int
    """Where the frame stands in the file."""
    words: NDArray | None
    """The channel words."""
    sent: NDArray[np.uint8] | None
    errors: NDArray[np.bool_] | None
    """The bits that the hardware got wrong."""
    decoded: BitWord | None
    doubt: str | None
    """Why the frame may have been misread."""


class _Channel(NamedTuple):
    line: int
    words: NDArray
    doubt: str | None


def channel_word(decoder: Decoder) -> WordFormat | None:
    """Return the format of the decoder's channel words; None for float64."""
    return decoder.arithmetic.channel if decoder.arithmetic else None


def channel_format(decoder: Decoder) -> str:
    """Return the name that a capture's `format` line has for this decoder."""
    return decoder.arithmetic.channel.name if decoder.arithmetic else "float64"


def read_capture(path: PathLike, decoder: Decoder, reading: Reading | None = None) -> list[CapturedFrame]:
    """Return the checked frames of a file in any layout of docs/frames.md and docs/captures.md."""
    reading = reading or Reading()
    with read_dump(path, decoder.code, channel_word(decoder), reading, is_capture=True) as dump:
        check_settings(dump, decoder)
        return _frames(dump, decoder, reading)


def _frames(dump: Dump, decoder: Decoder, reading: Reading) -> list[CapturedFrame]:
    code = decoder.code
    held = {field: series for field, series in dump.series.items() if field in ("channel", "llr")}
    values = {field: _values(field, series, decoder, reading) for field, series in held.items()}
    count = next((len(each.cuts[0].frames) for each in values.values()), None)
    rows: dict[int, dict[str, Row]] = defaultdict(dict)
    for field in (field for field in dump.series if field not in held):
        for number, row in rows_by_frame(field, dump.series[field], count, code).items():
            rows[number][field] = row
    sent = {number: codewords(each["sent"], code, reading) for number, each in rows.items() if "sent" in each}
    channels: dict[int, _Channel] = {}
    for field, series in held.items():
        channels |= _channels(series, values[field], sent, decoder, reading)
    if not channels and not rows:
        raise FxpError("the file holds no channel values or error positions; --signal names their column")
    return [
        _frame(channels.get(number), sent.get(number), rows[number], decoder, reading)
        for number in sorted({*channels, *rows})
    ]


def check_settings(dump: Dump, decoder: Decoder) -> None:
    """Refuse a capture that states another version, or another channel format than the decoder's."""
    if (version := dump.settings.get("version")) and version.integers() != [CAPTURE_VERSION]:
        raise version.error(
            f"this release reads capture version {CAPTURE_VERSION}, not {' '.join(version.cells)}"
        )
    named = dump.settings.get("format")
    if named and named.cells and named.cells[0].lower() != channel_format(decoder).lower():
        raise named.error(
            f"the channel words are in {named.cells[0][:20]}, but the design's in {channel_format(decoder)}"
        )


def _values(field: str, series: Series, decoder: Decoder, reading: Reading) -> ChannelValues:
    if field == "llr" and not reading.words:
        return llr_values(series, decoder.code, reading)
    word = channel_word(decoder)
    values = word_values(series, decoder.code, word, reading)
    is_called_llrs = parts_of(series.name) & {"llr", "llrs"}
    if not values.are_words and not is_called_llrs:
        notify("the channel values are not whole numbers, so they are taken as LLRs and quantized")
    if word and values.are_words and is_called_llrs and series.layout != Layout.BUFFER and not reading.words:
        notify(f"{series.name} holds whole numbers, which are taken as channel words, and not as LLRs")
    return values


def _channels(
    series: Series, values: ChannelValues, sent: dict[int, list[BitWord]], decoder: Decoder, reading: Reading
) -> dict[int, _Channel]:
    code = decoder.code
    numbers = series.frame_numbers or range(max(len(cut.frames) for cut in values.cuts))
    cut = values.chosen(code, reading, [_only(sent.get(number, [])) for number in numbers])
    if sent and not series.frame_numbers and len(cut.frames) != len(sent):
        raise FxpError(f"there are {len(cut.frames)} frames, but {len(sent)} sent words; pass --frame-length")
    doubt = cut.doubt
    if values.are_words:
        words = checked_words(stacked(cut.frames, code), decoder)
    else:
        words, of_llrs = words_of_llrs(stacked(cut.frames, code), decoder)
        doubt = doubt or of_llrs
    return {
        number: _Channel(line, each, doubt)
        for number, line, each in zip(numbers, cut.lines, words, strict=False)
    }


def _only(readings: list[BitWord]) -> NDArray[np.uint8] | None:
    """Return the sent word, if it is known before the channel words are."""
    is_known = readings and (
        readings[0].is_plain or all((each.bits == readings[0].bits).all() for each in readings)
    )
    return readings[0].bits if is_known else None


def _frame(
    channel: _Channel | None,
    sent_words: list[BitWord] | None,
    rows: dict[str, Row],
    decoder: Decoder,
    reading: Reading,
) -> CapturedFrame:
    code = decoder.code
    line = min([row.line for row in rows.values()] + ([channel.line] if channel else []))
    words = channel.words if channel else None
    sent, sent_doubt = nearest(sent_words, words, "sent") if sent_words else (None, None)
    decoded = decoded_doubt = None
    if "decoded" in rows:
        signs = words if sent is None else 1 - 2.0 * sent.bits
        decoded, decoded_doubt = nearest(bit_words(rows["decoded"], code, reading), signs, "decoded")
    errors = error_flags(rows["errors"], code, reading) if "errors" in rows else None
    if sent is not None and decoded is not None:
        differences = (sent.bits != decoded.bits) & decoded.held
        if errors is not None and (errors != differences)[decoded.held].any():
            raise rows["errors"].error(
                "these are not the bits in which the decoded word differs from the sent one"
            )
        errors = differences if errors is None else errors
    if words is None and (errors is None or not errors.any()):
        raise Row(line, []).error("this frame has neither channel words nor error positions")
    doubt = sent_doubt or decoded_doubt
    if channel:
        doubt = channel.doubt or doubt or frame_doubt(channel.words, sent, decoded, decoder)
    return CapturedFrame(line, words, sent.bits if sent else None, errors, decoded, doubt)
