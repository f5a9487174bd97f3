"""Reads a capture file into checked frames."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fxpdecoder.codes.code import Code
from fxpdecoder.emulator.decoder import Decoder
from fxpdecoder.errors import notify, require_choice
from fxpdecoder.files import PathLike, about, read_text
from fxpdecoder.study.captures import words as hardware_words
from fxpdecoder.study.captures.lines import Fields, are_bits, split_capture
from fxpdecoder.study.captures.writing import CAPTURE_VERSION, channel_format
from fxpdecoder.study.llr_files import checked_llrs
from fxpdecoder.text_rows import Row


class CapturedFrame(NamedTuple):
    line: int
    words: NDArray | None
    sent: NDArray[np.uint8] | None
    errors: NDArray[np.bool_] | None
    """The bits that the hardware got wrong."""
    decoded: NDArray[np.uint8] | None


def read_capture(
    path: PathLike, decoder: Decoder, radix: str | None, sign_magnitude: bool, one_based: bool
) -> list[CapturedFrame]:
    if radix is not None:
        require_choice("radix", radix, hardware_words.RADIXES)
    text, code = read_text(path), decoder.code
    with about(path):
        settings, frames = split_capture(text, code)
        _check_settings(settings, decoder)
        channels = _channel_words(frames, decoder, radix, sign_magnitude)
        # Positions are decimal unless they have a prefix, or the radix was named.
        base = hardware_words.RADIXES[radix] if radix == "hex" else 10
        return [
            _frame(fields, channels.get(index), code, base, one_based) for index, fields in enumerate(frames)
        ]


def _check_settings(settings: Fields, decoder: Decoder) -> None:
    if (version := settings.get("version")) and version.integers() != [CAPTURE_VERSION]:
        raise version.error(
            f"this release reads capture version {CAPTURE_VERSION}, not {' '.join(version.cells)}"
        )
    named = settings.get("format")
    if named and named.cells and named.cells[0].lower() != channel_format(decoder).lower():
        raise named.error(
            f"the channel words are in {named.cells[0][:20]}, but the design's in {channel_format(decoder)}"
        )


def _channel_words(
    frames: list[Fields], decoder: Decoder, radix: str | None, sign_magnitude: bool
) -> dict[int, NDArray]:
    code, arithmetic = decoder.code, decoder.arithmetic
    lengths, word = {code.n, len(code.sent)}, arithmetic.channel if arithmetic else None
    rows = {
        i: hardware_words.unpacked(each["channel"], lengths)
        for i, each in enumerate(frames)
        if "channel" in each
    }
    base = hardware_words.RADIXES[radix] if radix else hardware_words.guess_base(list(rows.values()), word)
    values = {index: _checked(row, hardware_words.numbers(row, base), code) for index, row in rows.items()}
    llrs = {
        i: _checked(each["llr"], each["llr"].floats(), code) for i, each in enumerate(frames) if "llr" in each
    }
    if word and any(not (np.isfinite(each) & (each == each.round())).all() for each in values.values()):
        notify("the channel values are not whole numbers, so they are taken as LLRs and quantized")
        values, llrs = {}, llrs | values
    elif word and values:
        signed = hardware_words.signed_words(list(rows.values()), list(values.values()), word, sign_magnitude)
        values = dict(zip(values, signed, strict=True))
    llrs |= {i: each * (word.step if word else 1) for i, each in values.items()}
    channels = {index: decoder.quantize(checked_llrs(each, code)[0]) for index, each in llrs.items()}
    # Words are what the decoder took in, so llr_scale has been applied to them already.
    for index, each in values.items():
        sent_values = each[code.sent] if len(each) == code.n else each
        channels[index][code.sent] = np.where(np.isinf(sent_values), channels[index][code.sent], sent_values)
    return channels


def _checked(row: Row, values: NDArray[np.float64], code: Code) -> NDArray[np.float64]:
    if len(values) not in (code.n, len(code.sent)):
        raise row.error(f"the frame has {len(values)} channel values, but the code has {code.n} bits")
    if np.isnan(values).any():
        raise row.error(f"value {np.isnan(values).argmax() + 1} is NaN")
    return values


def _frame(fields: Fields, words: NDArray | None, code: Code, base: int, one_based: bool) -> CapturedFrame:
    first = min(fields.values(), key=lambda row: row.line)
    sent, decoded = (_bits(fields[name], code) if name in fields else None for name in ("sent", "decoded"))
    if sent is not None and (unsatisfied := code.syndrome(sent).sum()):
        raise fields["sent"].error(
            f"the sent word is no codeword: it fails {unsatisfied} checks. Is its bit order the code's?"
        )
    errors = _positions(fields["errors"], code, base, one_based) if "errors" in fields else None
    if sent is not None and decoded is not None:
        if errors is not None and (errors != (sent != decoded)).any():
            raise fields["errors"].error(
                "these are not the bits in which the decoded word differs from the sent one"
            )
        errors = sent != decoded
    if words is None and (errors is None or not errors.any()):
        raise first.error("this frame has neither channel words nor error positions")
    return CapturedFrame(first.line, words, sent, errors, decoded)


def _bits(row: Row, code: Code) -> NDArray[np.uint8]:
    text = "".join(row.cells) if are_bits(["".join(row.cells)]) else "".join(map(str, row.integers()))
    if not are_bits([text]) or len(text) != code.n:
        raise row.error(
            f"a word must be {code.n} bits, each 0 or 1, with bit 0 first; this has {len(text)} digits"
        )
    return np.frombuffer(text.encode(), np.uint8) - np.uint8(ord("0"))


def _positions(row: Row, code: Code, base: int, one_based: bool) -> NDArray[np.bool_]:
    given = hardware_words.numbers(row, base)
    if len(given) == code.n > 2 and np.isin(given, (0, 1)).all():
        return given == 1
    if (outside := ~np.isin(given - one_based, np.arange(code.n))).any():
        hint = "; if they count from 1, pass --one-based" if given.max() == code.n else ""
        raise row.error(
            f"error positions run from {int(one_based)} to {code.n - 1 + one_based}, "
            f"not {row.cells[outside.argmax()][:40]}{hint}"
        )
    if len(np.unique(given)) < len(given):
        raise row.error("an error position is given twice")
    return np.isin(np.arange(code.n), given - one_based)
