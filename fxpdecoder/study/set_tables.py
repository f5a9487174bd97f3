"""Trapping sets, sampled floors and explained failures, in words and rows."""

from collections import Counter
from collections.abc import Iterator, Sequence

from fxpdecoder.floor.anatomy import unlikeliness
from fxpdecoder.floor.census import SetCensus
from fxpdecoder.floor.estimate import FloorEstimate, FloorPoint
from fxpdecoder.study.explanation import ExplainedFrame
from fxpdecoder.study.remedies import MOST_ADDED_BITS
from fxpdecoder.study.tables import Table, floor_table, leading_classes, rate_text, sets_table

_CLASSES_SHOWN = 8
_REVEALED_SHOWN = 16
_CODEWORDS_SHOWN = 3
_VERDICTS = {
    "same": "fail in the emulator on exactly the captured bits",
    "fails": "fail in the emulator too; capture the error positions to compare them bit by bit",
    "differs": "fail in the emulator on other bits: suspect the RTL, or its iteration limit",
    "decodes": "decode in the emulator: if they failed in hardware, suspect the RTL",
    "not replayed": "have no channel words, so only their error positions are described",
}


def _growth(radius: float | None) -> str:
    return "-" if radius is None else f"{radius:.4f}"


def census_table(census: SetCensus) -> Table:
    rows = []
    for each in census.classes:
        radii = dict.fromkeys(_growth(each.structures[end].spectral_radius) for end in (-1, 0))
        counts = (each.count, each.absorbing, each.fully_absorbing, len(each.structures))
        rows.append([f"({each.a},{each.b})", *(f"{count:,}" for count in counts), " to ".join(radii)])
    return Table(
        f"Exhaustive: all connected leafless elementary sets with a ≤ {census.max_a} and b ≤ {census.max_b}",
        ["set (a,b)", "count", "absorbing", "fully absorbing", "structures", "growth r"],
        rows or [["none", *[""] * 5]],
    )


def revealed_table(census: SetCensus) -> Table:
    codewords = [each for each in census.revealed if not each.b][:_CODEWORDS_SHOWN]
    others = sorted(
        (each for each in census.revealed if each.b), key=lambda each: unlikeliness(each.a, each.b)
    )
    shown = codewords + others[:_REVEALED_SHOWN]
    return Table(
        f"Not exhaustive: other sets, from error impulses ({len(shown)} of {len(census.revealed)} kinds)",
        ["set (a,b)", "at least", "kind"],
        [[f"({each.a},{each.b})", f"{each.at_least:,}", each.kind] for each in shown],
    )


def floor_tables(floor: FloorEstimate) -> Iterator[Table]:
    yield from [floor_table(floor)] if floor.method == "linear" else _sampled_tables(floor)
    if (last := floor.points[-1]).classes:
        yield {"linear": sets_table, "sampled": shares_table, "richardson": _richardson_table}[floor.method](
            last
        )


def _richardson_table(point: FloorPoint) -> Table:
    rows = []
    for each in point.classes:
        peak = max(each.conditional, key=lambda at: at.share, default=None)
        rows.append(
            [
                f"({each.a},{each.b})",
                f"{each.count:,}",
                rate_text(each.fer or None, each.fer_low, each.fer_high),
                f"{each.share:.1%}",
                *((f"{peak.s:.2f}", f"{peak.probability:.1e}") if peak else "--"),
            ]
        )
    headings = ["set (a,b)", "count", "FER", "share", "likeliest s", "Pr{failure | s}"]
    return Table(
        f"Trapping sets at {point.ebn0_db:g} dB; s is the mean noise on the set, and the signal is 1",
        headings,
        rows,
    )


def _sampled_tables(floor: FloorEstimate) -> Iterator[Table]:
    rates, runs = [], []
    for point in floor.points:
        fer, ber = (
            rate_text(point.fer, point.fer_low, point.fer_high),
            rate_text(point.ber, point.ber_low, point.ber_high),
        )
        if seen := point.diagnostics:
            counts = (seen.frames, seen.failures, round(seen.effective_failures), seen.sets)
            shares = (seen.heaviest_share, seen.waterfall_share, seen.new_class_share)
            runs.append(
                [
                    f"{point.ebn0_db:g}",
                    *(f"{n:,}" for n in counts),
                    *(f"{s:.1%}" for s in shares),
                    f"{seen.seconds:.0f}",
                ]
            )
        rates.append(
            [f"{point.ebn0_db:g}", fer + " (!)" * bool(point.warnings), ber, leading_classes(point.classes)]
        )
    yield Table(
        f"Floor by the method {floor.method}, with 95 % intervals; (!) marks a warning",
        ["Eb/N0 (dB)", "FER", "info BER", "leading sets"],
        rates,
    )
    if runs:
        headings = [
            "frames",
            "failures",
            "effective",
            "sets",
            "heaviest frame",
            "waterfall",
            "new classes",
            "seconds",
        ]
        yield Table("Diagnostics", ["Eb/N0 (dB)", *headings], runs)


def shares_table(point: FloorPoint) -> Table:
    rows = [
        [
            f"({c.a},{c.b})",
            f"{c.share:.1%}",
            f"{c.fer:.1e}",
            f"{c.count:,}" if c.count else "-",
            _growth(c.spectral_radius),
            c.kind,
        ]
        for c in point.classes[:_CLASSES_SHOWN]
    ]
    headings = ["set (a,b)", "share", "FER", "exhaustive count", "growth r", "a typical one is"]
    return Table(f"Trapping sets at {point.ebn0_db:g} dB", headings, rows)


def explanation_table(frames: Sequence[ExplainedFrame]) -> Table:
    rows = [
        [
            str(index),
            str(frame.line),
            frame.verdict + " (!)" * frame.suspect_rtl,
            f"({frame.a},{frame.b})" if frame.set else "-",
            frame.behaviour or "-",
            _growth(frame.set.spectral_radius if frame.set else None),
            str(frame.saturation_iteration or ("never" if frame.history and frame.b else "-")),
            _remedy(frame),
            "waterfall" if frame.waterfall else frame.set.kind if frame.set else "-",
        ]
        for index, frame in enumerate(frames)
    ]
    headings = [
        "frame",
        "line",
        "emulator",
        "set (a,b)",
        "behaviour",
        "growth r",
        "saturated at",
        "decodes in",
        "kind",
    ]
    return Table("Captured frames; (!) marks a suspect RTL", headings, rows)


def _remedy(frame: ExplainedFrame) -> str:
    if frame.wider_settings:
        others = [f"{key} {value:g}" for key, value in frame.wider_settings.items() if key != "format"]
        return ", ".join([str(frame.wider_format), *others])
    return {None: "-", True: "float64", False: "none"}[frame.float64_decodes]


def explanation_remarks(frames: Sequence[ExplainedFrame]) -> Iterator[str]:
    for verdict, count in Counter(frame.verdict for frame in frames).items():
        yield f"{count} of {len(frames)} {_VERDICTS[verdict]}."
    sources = Counter(frame.sent_word for frame in frames)
    if sources["inferred"]:
        yield f"For {sources['inferred']}, the sent word was inferred; a wrong codeword could pass for it."
    if sources["unknown"]:
        yield f"For {sources['unknown']}, no decoder recovered the sent word: capture it to learn the set."
    if any(frame.history for frame in frames):
        yield (
            '"Saturated at" is the iteration at which the messages that correct the set came within 10 % '
            f"of their ceiling. Formats up to {MOST_ADDED_BITS} bits wider, and float64, were tried on the "
            "captured words. That a format decodes a frame says little about its floor: run `floor` on it."
        )
    if in_rtl := [frame for frame in frames if frame.rtl_errors is not None]:
        on_set = sum(bool(f.rtl_errors and f.set and set(f.rtl_errors) <= set(f.set.bits)) for f in in_rtl)
        wider = [frame.wider_rtl_errors for frame in in_rtl if frame.wider_format]
        yield (
            f"In the generated RTL, {on_set} of {len(in_rtl)} fail on their set. In the RTL of their wider "
            f"format, {wider.count(())} of {len(wider)} decode."
        )
    if pictures := [frame.picture for frame in frames if frame.picture]:
        yield f"Pictures: {pictures[0]}{f' and {len(pictures) - 1} more' * (len(pictures) > 1)}"
