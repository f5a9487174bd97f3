"""The flags that stand in for the keys of a design file, and the design that they describe."""

import json
import re
from collections.abc import Callable
from dataclasses import fields
from typing import TYPE_CHECKING, Any

import click

from fxpdecoder.arithmetic.option_keys import LIMIT_KEYS, MAP_TABLE_KEYS, OPTION_CHOICES, OPTION_FLAGS
from fxpdecoder.arithmetic.remedies.keys import OFFSET_KEYS, REMEDY_CHOICES, WEIGHT_KEYS
from fxpdecoder.cli.numbers import NUMBER, WHOLE_NUMBER
from fxpdecoder.cli.plugins import rule_key, rule_settings
from fxpdecoder.errors import FxpError, notify

if TYPE_CHECKING:
    from fxpdecoder.arithmetic.design import Design

_CODE_FLAGS: dict[str, tuple[Any, str]] = {
    "z": (WHOLE_NUMBER, "The lifting size of a base matrix."),
    "punctured": (str, "All bits that are not sent, from 0: like 0-53,100, or none."),
    "shortened": (str, "Bits that are fixed at 0 and not sent."),
    "variable": (str, "Which matrix of a file that holds several, like H or code.H."),
    "layout": (str, "alist, qc, base, dense, rows, columns, entries, dvb or nr.  [default: by content]"),
    "row-order": (str, "The order of the checks: reversed, 'stride 6', or rows or block rows like 2,0,1."),
    "rv": (WHOLE_NUMBER, "The redundancy version of a 5G block, from 0 to 3.  [default: 0]"),
}
_DESIGN_FLAGS: dict[str, tuple[Any, str]] = {
    "format": (str, "Qi.f, with the sign counted in i, or float64.  [default: Q4.2]"),
    "rule": (str, "boxplus, phi, minsum, minstar, aminstar, tanh, or a plugin's.  [default: boxplus]"),
    "schedule": (str, "flooding or layered.  [default: flooding]"),
    "check-order": (str, "rows, blocks (z checks at once), or pipelined (fewest stalls).  [default: rows]"),
    "iterations": (WHOLE_NUMBER, "The most iterations.  [default: 50]"),
    "fraction-bits": (WHOLE_NUMBER, "Fraction bits of every word."),
    "channel-bits": (WHOLE_NUMBER, "Width of the channel word."),
    "v2c-bits": (WHOLE_NUMBER, "Width of a variable-to-check message."),
    "c2v-bits": (WHOLE_NUMBER, "Width of a check-to-variable message."),
    "posterior-bits": (WHOLE_NUMBER, "Width of the posterior.  [default: never clips]"),
    "c2v-limit": (NUMBER, "A further clip on the check output, in LLR units."),
    "llr-scale": (NUMBER, "A factor on the LLRs before they are quantized."),
    "minsum-scale": (NUMBER, "The factor of normalized min-sum."),
    "minsum-offset": (NUMBER, "The offset of min-sum, in LLR units."),
    "rounding": (str, "Of LLRs: half_away, half_even, truncate or floor.  [default: half_away]"),
    "clipping": (str, "symmetric or twos_complement.  [default: symmetric]"),
    "step": (NUMBER, "The LLR of one step.  [default: 2^-f]"),
    "boxplus-order": (str, "serial, tree or left.  [default: serial]"),
    "phi-fraction-bits": (WHOLE_NUMBER, "Fraction bits between the two look-ups of phi."),
    "boxplus-table": (str, "Your own entries, like 3,2,2,1; later ones are 0."),
    "phi-table": (str, "Likewise, for phi."),
    "phi-inverse-table": (str, "Likewise, for the second look-up of phi."),
    "phi-zero": (NUMBER, "The value of that look-up at 0, in LLR units.  [default: full scale]"),
    "stop-checks": (str, "all, or core: those without a bit of degree 1.  [default: all]"),
    "post-processing": (str, "After a failure, like 'quench, decode 20, retry 20 scale=0.5'; or none."),
    "modulation": (str, "bpsk, qpsk, 16qam, 64qam or 256qam.  [default: bpsk]"),
    "demapper": (str, "exact or maxlog.  [default: exact]"),
    "channel": (str, "awgn, bsc or read.  [default: awgn]"),
    "read-thresholds": (str, "Of a read, where the signal is ±1: like -0.3,0,0.3."),
    "read-llrs": (str, "For each region of a read or the BSC, from the lowest up.  [default: exact]"),
    "lanes": (WHOLE_NUMBER, "The RTL's lanes: 1 or z.  [default: z, if quasi-cyclic]"),
    "frames-in-flight": (WHOLE_NUMBER, "The key frames of [hardware], which fills the RTL.  [default: 1]"),
}
# These describe a decoder that exists, which is a job for a design file. In each command's help, they would
# bury the others.
_UNLISTED_FLAGS: dict[str, Any] = {
    **dict.fromkeys((*OPTION_CHOICES, *LIMIT_KEYS, *MAP_TABLE_KEYS, "minstar_order"), str),
    **dict.fromkeys(("zero_decides", "magnitude_limit", "c2v_headroom", "combining_headroom"), WHOLE_NUMBER),
    **dict.fromkeys(("c2v_scale", "c2v_offset", "v2c_scale", "weight_threshold", "c2v_growth"), NUMBER),
    **dict.fromkeys((*WEIGHT_KEYS, *OFFSET_KEYS, *REMEDY_CHOICES, "c2v_levels", "c2v_thresholds"), str),
}
_SWITCHES = (*OPTION_FLAGS, "interleave")


def design_flags(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add a flag for each key of the design file."""
    help_text = "Stop once every check is satisfied.  [default: on]"
    command = click.option("--early-stop/--no-early-stop", default=None, help=help_text)(command)
    for key, kind in _UNLISTED_FLAGS.items():
        option = click.option(_flag(key), type=kind, multiple=True, callback=_last_given, hidden=True)
        command = option(command)
    for key in _SWITCHES:
        switch = f"{_flag(key)}/{_flag('no_' + key)}"
        command = click.option(switch, default=None, hidden=True)(command)
    command = code_flags(_add_flags(_DESIGN_FLAGS, rule_key(command)))
    help_text = "A catalogue name or a matrix file. Every key of a design file is a flag, also if not listed."
    return click.option("--code", help=help_text)(command)


def _flag(key: str) -> str:
    return "--" + key.replace("_", "-")


def code_flags(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add the flags that say how to read a code's matrix."""
    help_text = "Swap rows and columns.  [default: if a file has more rows]"
    return _add_flags(
        _CODE_FLAGS, click.option("--transpose/--no-transpose", default=None, help=help_text)(command)
    )


def _add_flags(flags: dict[str, tuple[Any, str]], command: Callable[..., Any]) -> Callable[..., Any]:
    for name, (kind, help_text) in reversed(flags.items()):
        option = click.option(f"--{name}", type=kind, multiple=True, callback=_last_given, help=help_text)
        command = option(command)
    return command


def _last_given(_context: click.Context, option: click.Parameter, values: tuple[Any, ...]) -> Any:
    """Other tools add up a repeated flag, so the values that do not count are pointed out."""
    if len(set(values)) > 1:
        notify(f"{option.opts[0]} is given {len(values)} times; the last, {values[-1]}, replaces the others")
    return values[-1] if values else None


def take_run_flags(flags: dict[str, Any]) -> dict[str, Any]:
    """Remove and return the flags that say how to run, which leaves those of the design and its code."""
    describing = {
        name.replace("-", "_")
        for name in (*_DESIGN_FLAGS, *_CODE_FLAGS, "code", "transpose", "early-stop", "rule-keys")
    }
    describing |= {*_UNLISTED_FLAGS, *_SWITCHES}
    return {key: flags.pop(key) for key in list(flags) if key not in describing}


def design_from(path: str | None, flags: dict[str, Any]) -> "Design":
    """Return the design that a command's DESIGN argument and flags describe."""
    from fxpdecoder.arithmetic.design import SECTIONS
    from fxpdecoder.designs import load_design

    settings = {key: value for key, value in flags.items() if value is not None}
    lists = [key for key in settings if key.endswith(("_table", "_limits", "_levels", "c2v_thresholds"))]
    settings |= {key: _weights(key, settings[key]) for key in (*WEIGHT_KEYS, *OFFSET_KEYS) if key in settings}
    settings |= {key: _listed(key, settings[key], int) for key in lists}
    assignments = settings.pop("rule_keys")
    settings |= rule_settings(assignments)
    settings |= {key: _listed(key, settings[key], float) for key in settings if key.startswith("read_")}
    if "frames_in_flight" in settings:
        settings["frames"] = settings.pop("frames_in_flight")
    for section, kind in SECTIONS.items():
        if own := {each.name: settings.pop(each.name) for each in fields(kind) if each.name in settings}:
            settings[section] = own
    if path is None and "code" not in settings:
        raise FxpError("give a design file, or --code and other flags in its place")
    return load_design(path, **settings)


def _listed(key: str, text: str, kind: type[int] | type[float]) -> list[Any]:
    try:
        return [kind(entry) for entry in re.findall(r"[^\s,;]+", text.replace("−", "-").strip("[]{}() "))]
    except ValueError:
        wanted = "whole numbers like 3,2,1" if kind is int else "numbers like -0.5,0,0.5"
        raise FxpError(f"{_flag(key)} takes {wanted}, not {text!r}") from None


def _weights(key: str, text: str) -> Any:
    """Read one number, a list by iteration, or nested lists in brackets as in a design file."""
    if text.count("[") < 2:
        numbers = _listed(key, text, float)
        return numbers[0] if len(numbers) == 1 else numbers
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        raise FxpError(
            f"{_flag(key)} takes nested lists like [[1, 0.75], [1, 1]], not {text!r:.60}"
        ) from None


def design_before_file(paths: tuple[str, ...], flags: dict[str, Any], file: str) -> "Design":
    """Return the design of a command whose last argument is another `file`, which is described for errors."""
    if len(paths) > 2 or (len(paths) == 1 and not flags["code"]):
        raise click.UsageError(f"give a design file (or --code) and {file}")
    return design_from(paths[0] if len(paths) == 2 else None, flags)
