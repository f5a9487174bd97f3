"""The tables and remarks that the terminal and the page of `improve` share."""

from collections.abc import Callable, Iterator

from fxpdecoder.arithmetic.design_file import design_text
from fxpdecoder.report.rate_tables import Table, sampled_text
from fxpdecoder.simulation.counting import RATE_NAMES
from fxpdecoder.study.improving.answer import times
from fxpdecoder.study.improving.breakdown import breakdown_of, is_sampler_overruled
from fxpdecoder.study.improving.findings import Improvement, JudgedDesign
from fxpdecoder.study.rate_text import interval_text, rate_text
from fxpdecoder.study.sweep.cost import widths

_CLASSES_SHOWN = 5
_NOTABLE_MORE_WRONG_BITS = 3


def designs_of(found: Improvement) -> dict[str, JudgedDesign]:
    """Return the designs by their names in the report: both, or the given one alone."""
    return {"given": found.before} | ({"improved": found.after} if found.improved else {})


def comparison_table(found: Improvement) -> Table:
    """Set the rate and the cost of the two designs side by side."""
    rows: dict[str, Callable[[JudgedDesign], str]] = {
        RATE_NAMES[found.count]: lambda each: f"{interval_text(each.counted)}, {each.method}",
        "of that, wrong codewords": lambda each: (
            f"{breakdown_of(each).codeword_share * each.counted.value:.1e}"
        ),
        "info BER": _ber_text,
        "most iterations": lambda each: str(each.most_iterations),
        "mean iterations": lambda each: f"{each.mean_iterations:.4f}",
        "bits of channel, v2c, c2v, posterior": lambda each: ", ".join(
            map(str, widths(each.design).values())
        ),
        "memory bits": lambda each: f"{each.memory_bits:,}",
    }
    if found.after.resources:
        rows["LUTs, block RAMs (Xilinx 7)"] = _resources_text
    designs = designs_of(found)
    cells = [[name, *map(text_of, designs.values())] for name, text_of in rows.items()]
    return Table(f"At {found.ebn0_db:g} dB", ["", *designs], cells)


def _ber_text(judged: JudgedDesign) -> str:
    if is_sampler_overruled(judged):
        point = judged.curve[-1]
        return f"{point.ber:.2e} from {point.info_frame_errors:,} frames, simulated"
    sampled = judged.sampled
    return f"{rate_text(sampled.ber, sampled.ber_low, sampled.ber_high)}, sampled"


def _resources_text(judged: JudgedDesign) -> str:
    return f"{judged.resources.luts:,}, {judged.resources.brams}" if judged.resources else "-"


def classes_table(found: Improvement) -> Table:
    """List the leading classes of both designs, with the rate and the share of each."""
    designs = designs_of(found)
    breakdowns = list(map(breakdown_of, designs.values()))
    leading = dict.fromkeys((each.a, each.b) for part in breakdowns for each in part.classes[:_CLASSES_SHOWN])
    kinds = {(each.a, each.b): each.kind for judged in designs.values() for each in judged.sampled.classes}
    columns = list(map(_class_cells, designs.values()))
    rows = [
        [f"({a},{b})", *(column.get((a, b), "-") for column in columns), kinds.get((a, b), "-")]
        for a, b in leading
    ]
    shares = ["-" if each.larger_share is None else f"{each.larger_share:.0%}" for each in breakdowns]
    rows.append(["larger", *shares, "too large for a trapping set"])
    return Table("Classes of the failures", ["set (a,b)", *designs, "a typical one is"], rows)


def _class_cells(judged: JudgedDesign) -> dict[tuple[int, int], str]:
    """The rates are parts of the one in the comparison, so that the two tables agree."""
    return {
        (each.a, each.b): f"{each.share * judged.counted.value:.1e} ({each.share:.0%})"
        for each in breakdown_of(judged).classes
    }


def curve_table(found: Improvement) -> Table:
    """Give every point of the plot a row."""
    rows = []
    for name, judged in designs_of(found).items():
        rows += [
            [name, f"{each.ebn0_db:g}", "simulated", interval_text(each.counted)] for each in judged.curve
        ]
        rows += [[name, f"{each.ebn0_db:g}", "sampled", sampled_text(each)] for each in judged.sampled_curve]
    if control := found.with_more_iterations:
        name = f"given, with {found.after.most_iterations} iterations"
        rows.append([name, f"{control.ebn0_db:g}", "sampled", sampled_text(control)])
    return Table(
        "Both curves; (!) marks a rough value",
        ["design", "Eb/N0 (dB)", "method", RATE_NAMES[found.count]],
        rows,
    )


def steps_table(found: Improvement) -> Table:
    """List the designs that the search sampled."""
    rows = [
        [each.change, f"{each.rate:.1e}" if each.rate else "-", "yes" if each.taken else "no"]
        for each in found.steps
    ]
    return Table(f"The {len(rows)} that were sampled", ["change", "rough rate", "kept"], rows)


def changes_text(found: Improvement) -> str:
    """Write the changed keys as a design file has them."""
    removed = [f"# {key} is removed\n" for key, value in found.changes.items() if value is None]
    kept = {key: value for key, value in found.changes.items() if value is not None}
    return ("".join(removed) + design_text(kept)).rstrip()


def remarks(found: Improvement) -> Iterator[str]:
    """Say what the gain is worth, and what it costs besides memory."""
    if not found.improved:
        return
    if found.gain_low and found.gain_high:
        yield f"By the intervals, the gain is {times(found.gain_low)} to {times(found.gain_high)} times."
    yield (
        f"A frame takes {found.extra_iterations:+} iterations in the worst case, and "
        f"{found.extra_mean_iterations:+.4f} on average at {found.ebn0_db:g} dB."
    )
    if control := found.with_more_iterations:
        yield (
            f"With {found.after.most_iterations} ordinary iterations and no remedy, the given design has a "
            f"sampled {RATE_NAMES[found.count]} of {interval_text(control.counted)}."
        )
    if loss := found.waterfall_loss:
        yield (
            f"For a rate of 0.01, the improved design needs {loss.db:+.2f} dB against the given one "
            f"[{loss.low:+.2f}, {loss.high:+.2f}]."
        )
    before, after = (_wrong_share(each) for each in (found.before, found.after))
    if before and after > _NOTABLE_MORE_WRONG_BITS * before:
        yield (
            "The frames that still failed had several times as many wrong information bits. If the BER "
            "matters to you, judge the gain by that row of the table."
        )


def _wrong_share(judged: JudgedDesign) -> float:
    point = judged.curve[-1] if is_sampler_overruled(judged) else judged.sampled
    return point.ber / point.counted.value if point.ber and point.counted else 0.0
