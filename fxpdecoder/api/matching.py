"""Finding the design of a decoder that exists."""

import os
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain, count
from pathlib import Path
from typing import Any

from fxpdecoder.codes.code import Code
from fxpdecoder.codes.formats.npz import write_npz
from fxpdecoder.codes.loading import CodeLike, is_in_the_catalogue, load_code
from fxpdecoder.designs import matrix_keys
from fxpdecoder.errors import FxpError, as_list, require_positive
from fxpdecoder.lab.reading import Reading
from fxpdecoder.lab.vectors import read_vectors
from fxpdecoder.report.match_text import design_file_text, frames_file_text
from fxpdecoder.study.matching.finding import find_match
from fxpdecoder.study.matching.result import Match
from fxpdecoder.support.arguments import checked_arguments
from fxpdecoder.support.files import PathLike, require_path
from fxpdecoder.support.outputs import require_replaceable, write_outputs
from fxpdecoder.support.progress import Progress, silent


@checked_arguments
def match_design(
    code: CodeLike,
    vectors: PathLike | Sequence[PathLike],
    output: PathLike | None = None,
    *,
    seconds: float = 100,
    output_signal: str | None = None,
    progress: Progress = silent,
    **reading: Any,
) -> Match:
    """Find the design that turns a decoder's channel words into its outputs. See docs/guide-match.md.

    Args:
        code: A `Code`, a catalogue name, a matrix file or a matrix.
        vectors: A JSON file of frames, or a list of files. In a list, a dump of inputs is followed by the
            dump of their outputs.
        output: The design file to write, also if the design is only the nearest. The frames that would
            settle the open keys go beside it, and so does the matrix of a code that is not in the catalogue.
        seconds: The time after which the search gives up. It ends as soon as it has found the design.
        output_signal: The column, probe or variable that holds the outputs in their dump.
        progress: Called with the name of a task, the fraction of the time that is used, and a note.
        **reading: The keywords of `read_words`, for the dumps. The signs are found without `negate`.

    Returns:
        The design, and whether it is exact. If it is, the keys that the frames leave open; if not, the first
        value that differs.

    Raises:
        FxpError: If the code or a file cannot be read, the frames do not fit the code, or `output` cannot be
            written. Finding no match is no error.

    Example:
        >>> secret = fxp.Design("tanner-155", rule="minsum", minsum_scale=0.75, iterations=5)
        >>> words = np.random.default_rng(0).normal(8, 6, (4, 155)).round().clip(-31, 31)
        >>> np.savetxt("in.txt", words, fmt="%d")
        >>> np.savetxt("out.txt", fxp.decode(secret, words, words=True, engine="plain").posterior, fmt="%d")
        >>> match = fxp.match_design("tanner-155", ["in.txt", "out.txt"], "found.toml")
        >>> match.exact, match.design.rule, match.design.minsum_scale
        (True, 'minsum', 0.75)
    """
    require_positive("seconds", seconds)
    given = [vectors] if isinstance(vectors, str | os.PathLike) else as_list("vectors", vectors)
    paths = list(map(require_path, given))
    loaded = load_code(code)
    frames = read_vectors(paths, loaded, Reading.of(reading), output_signal)
    if output is None:
        return find_match(frames, loaded, seconds, progress)
    inputs = [*paths, *([code] if isinstance(code, str | os.PathLike) else [])]
    path = require_replaceable(output)
    if _is_among(path, inputs):
        raise FxpError(f"cannot write {path}: it is one of the inputs; choose another name")
    return _written(find_match(frames, loaded, seconds, progress), loaded, path, inputs)


def _written(match: Match, code: Code, path: Path, inputs: list[PathLike]) -> Match:
    contents: dict[Path, str | bytes] = {}
    code_keys: dict[str, Any] = {"code": code.name}
    if not is_in_the_catalogue(code):
        matrix = _beside(path, "-code", ".npz", inputs)
        contents[matrix] = write_npz(code)
        code_keys = {"code": matrix.name} | matrix_keys(code)
    elif code.framing.block and code.framing.block.rv:
        code_keys["link"] = {"rv": code.framing.block.rv}
    frames = _beside(path, "-frames", ".txt", inputs) if len(match.settling_frames) else None
    if frames:
        contents[frames] = frames_file_text(match)
    write_outputs(contents | {path: design_file_text(match, code_keys)})
    return replace(match, design_file=path, frames_file=frames)


def _beside(path: Path, ending: str, suffix: str, inputs: list[PathLike]) -> Path:
    """The frames of one call are among the inputs of the next, and must stay as they are."""
    numbers = chain([""], (f"-{number}" for number in count(2)))
    names = (path.with_name(f"{path.stem}{ending}{number}{suffix}") for number in numbers)
    return next(name for name in names if not _is_among(name, inputs))


def _is_among(path: Path, others: list[PathLike]) -> bool:
    return path.exists() and any(os.path.exists(other) and path.samefile(other) for other in others)
