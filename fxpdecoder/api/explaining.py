"""Replays captured failures in the emulator, and says what each one is."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from fxpdecoder.designs import DesignLike
from fxpdecoder.emulator.decoder import Decoder
from fxpdecoder.errors import notify
from fxpdecoder.lab.captures import read_capture
from fxpdecoder.lab.reading import Reading
from fxpdecoder.study.decoders import make_decoder
from fxpdecoder.study.failures.blame import with_doubts
from fxpdecoder.study.failures.cures import add_cures
from fxpdecoder.study.failures.explained_frame import ExplainedFrame
from fxpdecoder.study.failures.replay import replay
from fxpdecoder.support.arguments import checked_arguments
from fxpdecoder.support.files import PathLike, make_directory
from fxpdecoder.support.interruption import handing_over
from fxpdecoder.support.progress import Progress, silent
from fxpdecoder.support.results import Rows

_MOST_PICTURES = 50


@checked_arguments
def explain(
    design: DesignLike,
    capture: PathLike,
    *,
    directory: PathLike | None = None,
    radix: str | None = None,
    sign_magnitude: bool = False,
    one_based: bool = False,
    in_rtl: bool = False,
    simulator: str | None = None,
    progress: Progress = silent,
    **reading: Any,
) -> Rows[ExplainedFrame]:
    """Replay the failed frames of a capture file, and say on which set each fails and what would decode it.

    Args:
        design: A `Design`, a design file, or a code, which then gets the default settings.
        capture: A file of failed frames, from hardware or from `save_failures`. docs/captures.md describes
            it.
        directory: A folder in which to draw the first 50 sets.
        radix: "decimal", "hex", "octal" or "binary". By default the content decides.
        sign_magnitude: Whether bit patterns are sign and magnitude, and not two's complement.
        one_based: Whether error positions count from 1.
        in_rtl: Whether to run the failures through the generated Verilog too, of the design and of the wider
            formats.
        simulator: "verilator" or "icarus". By default, the first that is installed.
        progress: Called now and then with the name of a task, the fraction that is done, and a note.
        **reading: Further keywords that settle what the file leaves open, as for `read_words`.

    Returns:
        What is known of each frame, in the order of the file.

    Raises:
        FxpError: If the file cannot be read as frames of this design, or `in_rtl` finds no simulator.
        KeyboardInterrupt: On Ctrl-C. Its `partial` holds the frames, with what was known of them by then.

    Example:
        >>> _ = fxp.simulate("tanner-155", 2.0, errors=1, save_failures="failed.txt")
        >>> (frame,) = fxp.explain("tanner-155", "failed.txt")
        >>> frame.verdict, frame.suspect_rtl
        ('same', False)
    """
    from cosim.simulators import find_simulator

    tool = find_simulator(simulator) if in_rtl else None
    decoder = make_decoder(design)
    options = Reading.of(reading | {"radix": radix, "sign_magnitude": sign_magnitude, "one_based": one_based})
    captured = with_doubts(read_capture(capture, decoder, options), capture, decoder, options)
    folder = None if directory is None else make_directory(directory)
    progress("replaying", 0, "")
    frames, failures = replay(decoder, captured)
    for doubt in dict.fromkeys(frame.doubt for frame in frames if frame.doubt):
        notify(f"the capture may be misread: {doubt}")
    with handing_over(lambda _: Rows(frames)):
        if failures.indices:
            add_cures(frames, failures, decoder, tool, progress)
        if folder:
            _add_pictures(frames, decoder, folder, progress)
    return Rows(frames)


def _add_pictures(frames: list[ExplainedFrame], decoder: Decoder, folder: Path, progress: Progress) -> None:
    from fxpdecoder.report.set_picture import draw_set

    sets = [(index, frame.set) for index, frame in enumerate(frames) if frame.set and not frame.waterfall]
    drawn = sets[:_MOST_PICTURES]
    for done, (index, anatomy) in enumerate(drawn):
        progress("pictures", done / len(drawn), "")
        path = draw_set(decoder.code, anatomy, frames[index].history, folder / f"frame-{index}.svg")
        frames[index] = replace(frames[index], picture=path)
