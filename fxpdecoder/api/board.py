# amaranth: UnusedElaboratable=no
"""Error rates that are measured on an FPGA: the harness, and its host."""

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

from cosim.board.simulated import simulated_board
from cosim.simulators import find_simulator
from fxpdecoder.api.stores import require_storable
from fxpdecoder.arithmetic.design import Design
from fxpdecoder.designs import DesignLike, load_design
from fxpdecoder.errors import FxpError, as_list, require_integer, require_positive
from fxpdecoder.lab.board import identity
from fxpdecoder.lab.board.harness_port import HarnessPort
from fxpdecoder.lab.board.kept_point import KeptPoint
from fxpdecoder.lab.board.run import BoardPoint, BoardRun
from fxpdecoder.lab.board.serial_link import SerialLink
from fxpdecoder.lab.capture_writing import require_capture_path, write_capture
from fxpdecoder.link.channel import require_seed
from fxpdecoder.link.harness.layout import MOST_FRAMES
from fxpdecoder.link.points import Points, checked_points
from fxpdecoder.simulation.counting import ANY, require_count
from fxpdecoder.simulation.monte_carlo import Limits
from fxpdecoder.simulation.store import open_store
from fxpdecoder.study.decoders import make_decoder
from fxpdecoder.support.arguments import checked_arguments
from fxpdecoder.support.files import PathLike, read_text, require_path
from fxpdecoder.support.interruption import handing_over
from fxpdecoder.support.outputs import write_outputs
from fxpdecoder.support.progress import Progress, silent
from fxpdecoder.support.results import Rates
from hdl.data_sheet import data_sheet
from hdl.decoder.top import Decoder
from hdl.harness.export import BAUD, harness_files, layout_of, list_name
from hdl.harness.top import Wrapped
from hdl.verilog import decoder_name, decoder_sources

_DEFAULT_ERRORS = 100
_MOST_BAUD = 100_000_000
_LONGEST_TIMEOUT = 86_400


@checked_arguments
def export_harness(
    design: DesignLike, directory: PathLike, *, wrap: str | None = None, sources: Iterable[PathLike] = ()
) -> Path:
    """Write a decoder with all that measures its error rate on an FPGA. None of it has run on a board.

    Args:
        design: A fixed-point design, as `load_design` takes it.
        directory: The folder to write into. A file that was edited there is first copied to NAME.1.bak.
        wrap: The name of a Verilog module of your own, to take the place of the generated decoder.
        sources: The files of that module. They are copied into the folder.

    Returns:
        The harness's data sheet, which lists the files and says how to build them.

    Raises:
        FxpError: If the design has no RTL or uses QAM, a source cannot be read, or the folder cannot be
            written.

    Example:
        >>> design = fxp.Design("tanner-155", rule="minsum", iterations=5, hardware={"lanes": 1})
        >>> fxp.export_harness(design, "lab").name
        'ldpc_harness.md'
    """
    design = load_design(design)
    folder = require_path(directory)
    layout_of(design)
    paths = [sources] if isinstance(sources, str | Path) else as_list("sources", sources)
    if wrap is None and not paths:
        decoder = Decoder(design)
        name = decoder_name(design)
        of_decoder = {f"{module}.v": text for module, text in decoder_sources(decoder).items()}
        files = harness_files(design, Wrapped(name, identity.of_design(design), False), of_decoder)
        files[f"{name}.md"] = data_sheet(decoder)
    else:
        files = _around_own_decoder(design, folder, wrap, list(map(require_path, paths)))
    write_outputs({folder / name: text for name, text in files.items()})
    return folder / f"{design.hardware.module_prefix}_harness.md"


def _around_own_decoder(design: Design, folder: Path, module: object, paths: list[Path]) -> dict[str, str]:
    if not (isinstance(module, str) and paths):
        raise FxpError("to wrap a decoder of your own, give both the name of its module and its sources")
    texts = {path.name: read_text(path) for path in paths}
    if len(texts) < len(paths):
        raise FxpError("two of the sources have the same name, and they are copied into one folder")
    if not any(re.search(rf"\bmodule\s+{re.escape(module)}\b", text) for text in texts.values()):
        raise FxpError(f"none of the sources has a Verilog module {module!r}")
    files = harness_files(design, Wrapped(module, identity.of_files(module, texts), True), texts)
    in_place = {path.name for path in paths if path.resolve() == (folder / path.name).resolve()}
    return {name: text for name, text in files.items() if name not in in_place}


@checked_arguments
def measure_on_board(
    design: DesignLike,
    ebn0_db: Points,
    *,
    port: PathLike | None = None,
    simulated: PathLike | None = None,
    errors: int | None = None,
    frames: int | None = None,
    seconds: float | None = None,
    count: str = ANY,
    seed: int = 0,
    replay: int = 10_000,
    baud: int = BAUD,
    timeout: float = 30,
    store: PathLike | None = None,
    save_failures: PathLike | None = None,
    on_point: Callable[[BoardPoint], None] | None = None,
    progress: Progress = silent,
) -> Rates[BoardPoint]:
    """Drive the harness of `export_harness` over a serial port, and count its decoder's failures.

    A point ends at the first limit that it reaches. With none given, that is 100 errors.

    Args:
        design: The design with which the harness was written. Its link and `llr_scale` may differ.
        ebn0_db: Eb/N0 in dB: one value, or a list of them.
        port: The serial port of the board, like "/dev/ttyUSB0" or "COM3".
        simulated: In place of a port, the harness's folder. It then runs in a Verilog simulator.
        errors: End a point at this many frame errors.
        frames: End a point at this many frames.
        seconds: End a point after this long.
        count: Which wrong bits make a frame count: "any", or "information".
        seed: Chooses the random frames. They are not those of `simulate`.
        replay: The emulator decodes so many of the first frames too, and every failure. With 0, it decodes
            nothing, which suits a wrapped decoder that the design does not describe exactly.
        baud: The serial line's rate.
        timeout: The seconds to wait for a lost port, for an answer, or for the decoder's next frame.
        store: An SQLite file that keeps the counts. A run goes on from the frames that it holds.
        save_failures: A capture file to write, with the first 100 failures of each point.
        on_point: Called with each point as it ends, even if Ctrl-C cuts it short.
        progress: Called now and then with the name of a task, the fraction that is done, and a note.

    Returns:
        The counts and the rates of each point. A difference from the emulator raises no error: look at
        `mismatch`.

    Raises:
        FxpError: If the port cannot be opened or stays silent, or the harness was built for another design.
            Its `partial` holds the points so far.
        KeyboardInterrupt: On Ctrl-C. Its `partial` holds the points so far.

    Example:
        >>> design = fxp.Design("tanner-155", rule="minsum", iterations=5, hardware={"lanes": 1})
        >>> _ = fxp.export_harness(design, "lab")
        >>> (measured,) = fxp.measure_on_board(design, 3.0, simulated="lab", frames=20)
        >>> measured.point.frames, measured.mismatch
        (20, None)
    """
    points = checked_points(ebn0_db)
    limits = Limits(errors, frames, seconds)
    if limits == Limits():
        limits = Limits(errors=_DEFAULT_ERRORS)
    emulator = make_decoder(design)
    design = emulator.design
    layout = layout_of(design)
    require_count(count)
    require_seed(seed)
    require_integer("replay", replay, 0, MOST_FRAMES)
    require_integer("baud", baud, 1, _MOST_BAUD)
    require_positive("timeout", timeout)
    timeout = min(timeout, _LONGEST_TIMEOUT)
    if save_failures is not None:
        require_capture_path(save_failures)
    require_storable(store, None, save_failures)
    results: list[BoardPoint] = []
    failures = []
    with handing_over(lambda _: Rates(results), also_on_errors=True), ExitStack() as stack:
        name = stack.enter_context(_serial_port(design, port, simulated, progress))
        harness = HarnessPort(stack.enter_context(closing(SerialLink(name, baud, timeout))), layout)
        if not harness.wraps and harness.decoder != identity.of_design(design):
            raise FxpError("the decoder in the harness was built from another design than this one")
        kept = None if store is None else stack.enter_context(open_store(store, create=True))
        for point in points:
            run = BoardRun(
                harness, emulator, KeptPoint(kept, design, harness, point, seed), count, replay, timeout
            )
            try:
                run.run(limits, progress)
            finally:
                if so_far := run.result:
                    results.append(so_far)
                    if on_point:
                        on_point(so_far)
                    if save_failures is not None:
                        failures.append((point, run.failed_frames()))
                        write_capture(save_failures, emulator, failures)
    return Rates(results)


@contextmanager
def _serial_port(
    design: Design, port: PathLike | None, simulated: PathLike | None, progress: Progress
) -> Iterator[str]:
    if port is not None and simulated is None:
        require_path(port)
        yield str(port)
    elif port is None and simulated is not None:
        with simulated_board(require_path(simulated) / list_name(design), find_simulator(), progress) as name:
            yield name
    else:
        raise FxpError("give either the board's serial port, or the harness's folder to be simulated")
