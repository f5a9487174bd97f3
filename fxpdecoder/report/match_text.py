"""A match in words, and the files that go with it."""

import json
import textwrap
from collections.abc import Iterator
from typing import Any

from fxpdecoder.arithmetic.design_file import design_text
from fxpdecoder.study.matching.result import Match

_MOST_SHOWN_VALUES = 6
_LONGEST_SHOWN_VALUE = 24
_COMMENT_WIDTH = 100
_UNSEEN = {
    "step": "Min-sum gives the same words at any step, so the fraction bits of the format are a guess.",
    "llr_scale": "The frames begin after the quantizer, so llr_scale and rounding are not known.",
    "channel_bits": "The channel words do not fill a port, so channel_bits is a guess.",
}


def verdict(match: Match) -> str:
    """Say whether the design is exact, and if not, where it first differs."""
    difference = match.first_difference
    if difference is None:
        frames = "the one frame" if match.frames == 1 else f"{match.frames:,} frames"
        return f"Exact: this design gives all {match.values:,} recorded values of {frames}."
    what = {
        "posterior": f"the posterior of bit {difference.bit}",
        "bits": f"bit {difference.bit}",
        "iterations": "the iteration count",
    }[difference.output]
    return (
        f"No match: this is only the nearest design. It gives {match.exact_frames:,} of {match.frames:,} "
        f"frames exactly, and differs in {match.differing_values:,} of {match.values:,} values. The first is "
        f"{what} in frame {difference.frame}, counting from 0: the file has {difference.recorded}, and the "
        f"design gives {difference.ours}."
    )


def sign_remarks(match: Match) -> Iterator[str]:
    """Say what the user's files need, for which the design has no key."""
    if match.negated_input:
        yield "In the decoder's inputs, a positive word means bit 1. Read them with --negate."
    if match.negated_posterior:
        yield "In the decoder's posteriors, a positive word means bit 1. Negate them to get this design's."
    if match.inverted_bits:
        yield "The decoder's bits are the opposites of this design's. Invert them to compare the two."


def unseen_remarks(match: Match) -> list[str]:
    """Say what no frame can show."""
    return [_UNSEEN[key] for key in match.unseen_keys if key in _UNSEEN]


def next_steps(match: Match) -> Iterator[str]:
    """Say what the user can do to learn more."""
    if not match.exact:
        yield (
            f"The search tried {match.designs_tried:,} designs. Check the code and the order of its bits. "
            "Frames that stop after one or two iterations help most, and so may more --seconds."
        )
        return
    if match.unprobed_keys:
        yield (
            f"Other values also fit {', '.join(match.unprobed_keys)}. They changed nothing on the frames "
            "that were tried, so they matter seldom or never."
        )
    if not match.open_keys_complete:
        yield "The search ended before it had examined all keys, so more of them may be open."
    elif not match.open_keys:
        yield "No other key is open: each change that was tried spoils a frame, or changes nothing."
    if count := len(match.settling_frames):
        frames = f"the {count} settling frames" if count > 1 else "the settling frame"
        where = "" if match.frames_file else ", which -o writes,"
        yield (
            f"To decide the open keys, run {frames}{where} through your decoder. Then call match again, and "
            "add their file and the file of their outputs."
        )


def key_lines(keys: dict[str, Any]) -> list[str]:
    """Return the keys as a design file has them."""
    return design_text(keys).splitlines()


def open_keys_table(match: Match) -> tuple[str, list[str], list[list[str]]]:
    """Return the title, the headings and the rows."""
    rows = []
    for each in match.open_keys:
        others = list(map(_shown, each.others[:_MOST_SHOWN_VALUES]))
        if more := len(each.others) - len(others):
            others.append(f"and {more} more")
        rows.append([each.key, _shown(each.value), ", ".join(others)])
    return "Keys that the frames leave open", ["key", "chosen", "also fits"], rows


def design_file_text(match: Match, code_keys: dict[str, Any]) -> str:
    """Return the design file, whose comments say how far it can be trusted."""
    remarks = [f"Found by fxpdecoder match. {verdict(match)}", *sign_remarks(match), *unseen_remarks(match)]
    if match.open_keys:
        remarks.append(f"The frames leave open: {', '.join(each.key for each in match.open_keys)}.")
    comments = [f"# {line}" for remark in remarks for line in textwrap.wrap(remark, _COMMENT_WIDTH)]
    return "".join(f"{line}\n" for line in (*comments, *key_lines(code_keys | match.keys)))


def frames_file_text(match: Match) -> str:
    """Return a line of channel words for each settling frame."""
    return "".join(" ".join(map(str, frame)) + "\n" for frame in match.settling_frames.tolist())


def _shown(value: Any) -> str:
    text = "not set" if value is None else json.dumps(value)
    return text if len(text) <= _LONGEST_SHOWN_VALUE else f"{text[: _LONGEST_SHOWN_VALUE - 4]}...]"
