"""Writes failed frames as a labelled capture file."""

from collections.abc import Sequence

from fxpdecoder.emulator.decoder import Decoder
from fxpdecoder.files import PathLike, write_file
from fxpdecoder.simulation.failures import FailedFrame

CAPTURE_VERSION = 1


def channel_format(decoder: Decoder) -> str:
    return decoder.arithmetic.channel.name if decoder.arithmetic else "float64"


def write_capture(
    path: PathLike, decoder: Decoder, points: Sequence[tuple[float, Sequence[FailedFrame]]]
) -> None:
    design = decoder.design
    lines = [
        f"# Failures of {design.code.name!a}: {design.rule}, {design.schedule}",
        f"version: {CAPTURE_VERSION}",
        f"format: {channel_format(decoder)}",
    ]
    for ebn0_db, frames in points:
        for frame in frames:
            lines += [
                "",
                f"# At {ebn0_db:g} dB",
                f"channel: {' '.join(map(repr, frame.words.tolist()))}",
                f"sent: {(frame.sent + ord('0')).tobytes().decode()}",
                f"errors: {' '.join(map(str, frame.errors.tolist()))}",
            ]
    write_file(path, "\n".join(lines) + "\n")
