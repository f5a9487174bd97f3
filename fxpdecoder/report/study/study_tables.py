"""A study in words and rows, for the terminal and the page alike."""

from collections.abc import Iterator, Sequence

from fxpdecoder.designs import fixed_point
from fxpdecoder.floor.estimate import FloorPoint
from fxpdecoder.link.measures import Measures, measures_of
from fxpdecoder.report.measure_column import MeasureColumn
from fxpdecoder.report.rate_tables import Table, floor_text, rates_remark, sampled_text
from fxpdecoder.simulation.counting import INFORMATION, RATE_NAMES
from fxpdecoder.study.clipping import ClipRates
from fxpdecoder.study.rate_text import interval_text, rate_text
from fxpdecoder.study.sweep.answer import doubt_of
from fxpdecoder.study.sweep.candidate import MISSES, Candidate
from fxpdecoder.study.sweep.cost import widths
from fxpdecoder.study.sweep.findings import Choice, Study
from fxpdecoder.study.sweep.waterfall import LOSS_FER, Loss
from hdl.decoder.program import lane_count

_FEW = 12


def featured(study: Study) -> Candidate | None:
    """Return the design that the report describes, among the candidates. One in float64 is not among them."""
    return next((each for each in study.candidates if each.design == study.design), None)


def best_of_each_width(study: Study) -> dict[int, Candidate]:
    """By the width of c2v, in ascending order."""
    worst_first = sorted(study.candidates, key=lambda each: -each.counted.high)
    return dict(sorted({widths(each.design)["c2v"]: each for each in worst_first}.items()))


def notable(study: Study) -> list[Candidate]:
    """Few enough to read: of a long list, the plain formats and those that the answer rests on."""
    if len(study.candidates) <= _FEW:
        return list(study.candidates)
    chosen = (*best_of_each_width(study).values(), featured(study), study.next_cheaper)
    return [each for each in study.candidates if each in chosen or "," not in each.label]


def focus(study: Study) -> FloorPoint:
    """Return the sampled point at the Eb/N0 where the designs are compared."""
    return next(point for point in study.sampled.points if point.ebn0_db == study.ebn0_db)


def modelled_points(study: Study) -> list[FloorPoint]:
    """Return the model's points for the table and the plot. In the waterfall it rises and falls at random."""
    rated = [
        (point, point.counted.value) for point in study.floor.points if point.counted and point.counted.value
    ]
    rises = [index for index in range(1, len(rated)) if rated[index][1] >= rated[index - 1][1]]
    return [point for point, _ in rated[max(rises, default=0) :]]


def remarks(study: Study) -> Iterator[str]:
    """What a reader should know along with the answer."""
    name = RATE_NAMES[study.count]
    if study.design.link.changed:
        yield link_remark(study)
    if study.count == INFORMATION:
        yield _information_remark(study)
    elif remark := rates_remark(study.simulated):
        yield remark
    if (own := featured(study)) and own.waterfall_loss:
        yield f"At {name} {LOSS_FER:g}, it loses {loss_text(own.waterfall_loss)} dB against float64."
    if cheaper := study.next_cheaper:
        outcome = "misses the target" if cheaper.verdict == MISSES else "is not shown to meet the target"
        finding = f"its {cheaper.method} {name} is {interval_text(cheaper.counted)}{doubt_of(cheaper)}"
        yield f"The next cheaper design, {cheaper.label}, {outcome}: {finding}."
    if not study.complete:
        yield "The budget cut the search short, so a cheaper design may exist. Run the study again to go on."
    if study.recommended and not study.recommended.confirmed:
        yield "There was no time to confirm the recommended design on other frames."
    yield from (f"Warning: {warning}" for warning in (own.warnings if own else ()))
    yield from study.omitted


def link_remark(study: Study) -> str:
    """Name the link, and the other measure of the point at which the designs are compared."""
    link = study.design.link
    measures = measures_of(study.design, study.ebn0_db)
    at = f"an Eb/N0 of {study.ebn0_db:g} dB"
    if link.channel == "bsc":
        return f"The channel is the BSC, on which {at} stands for a crossover of {measures['crossover']:g}."
    channel = f"{link.modulation.upper()} with white Gaussian noise" + ", in a read" * (
        link.channel == "read"
    )
    return f"The channel is {channel}, on which {at} is an Es/N0 of {measures['esn0_db']:.2f} dB."


def _information_remark(study: Study) -> str:
    remark = "Only frames with a wrong information bit count; their rate is the info FER."
    if (own := featured(study)) and own.fer:
        remark += f" With any wrong bit, this design's FER at {study.ebn0_db:g} dB is {own.fer:.1e}."
    return remark


def rate_title(study: Choice) -> str:
    """Name the rate that counts in full, for an axis or a heading."""
    return "information-bit frame error rate" if study.count == INFORMATION else "frame error rate"


def loss_text(loss: Loss | None) -> str:
    """Write a loss in dB, ± half the width of its interval."""
    return "-" if loss is None else f"{loss.db:.2f} ± {(loss.high - loss.low) / 2:.2f}"


def candidates_table(study: Choice, shown: Sequence[Candidate]) -> Table:
    """Give each of the `shown` designs a row. There are verdicts only if the study has a target."""
    rows = [
        [
            each.label,
            *(["recommended" if each == study.recommended else each.verdict] if study.target_fer else []),
            f"{each.memory_bits:,}",
            interval_text(each.counted) + " (!)" * bool(each.warnings),
            each.method,
            each.cause or "-",
            loss_text(each.waterfall_loss),
        ]
        for each in shown
    ]
    headings = [
        "design",
        *["verdict"] * bool(study.target_fer),
        "memory bits",
        RATE_NAMES[study.count],
        "method",
        "mostly from",
        "loss (dB)",
    ]
    some = (
        f"{len(shown)} of {len(study.candidates)} designs"
        if len(shown) < len(study.candidates)
        else "Designs"
    )
    return Table(f"{some} at {study.ebn0_db:g} dB, with 95 % intervals; (!) marks a warning", headings, rows)


def curve_table(study: Study) -> Table:
    """Set the rates of each method side by side, for each Eb/N0."""
    simulated, reference = ({p.ebn0_db: p for p in curve} for curve in (study.simulated, study.reference))
    sampled, modelled = (
        {p.ebn0_db: p for p in each} for each in (study.sampled.points, modelled_points(study))
    )
    measure = MeasureColumn.of(study.design.link)
    rows = [
        [
            f"{x:g}",
            *measure.cells(Measures(**measures_of(study.design, x))),
            interval_text(simulated[x].counted) if x in simulated else "-",
            sampled_text(sampled[x]) if x in sampled else "-",
            floor_text(study.floor, modelled[x]) if x in modelled else "-",
            interval_text(reference[x].counted) if x in reference else "-",
        ]
        for x in sorted({*simulated, *sampled, *modelled, *reference})
    ]
    headings = [
        "Eb/N0 (dB)",
        *measure.headings,
        "simulated",
        "sampled",
        "modelled floor",
        "float64, simulated",
    ]
    return Table(
        f"{rate_title(study).capitalize()}, with 95 % intervals; (!) marks a warning", headings, rows
    )


def measured_table(study: Study) -> Table:
    """List the user's own points, with intervals where they have them."""
    rows = []
    for point in study.measured:
        bounded = point.fer_low is not None and point.fer_high is not None
        rate = rate_text(point.fer, point.fer_low, point.fer_high) if bounded else f"{point.fer:.2e}"
        rows.append(
            [point.label or "-", f"{point.ebn0_db:g}", rate if point.fer else f"< {point.fer_high:.1e}"]
        )
    return Table("Your measurements", ["label", "Eb/N0 (dB)", "FER"], rows)


def words_table(study: Study) -> Table:
    """Give each of the featured design's four words a row, with how often it clips."""
    rows = []
    for name, word in fixed_point(study.design).words.items():
        clipped = (_share_text(clips, name) for clips in (study.clips, study.clips_without_stop))
        rows.append(
            [name, word.name, str(word.bits), f"{word.step:g}", f"±{word.largest * word.step:g}", *clipped]
        )
    headings = ["word", "format", "bits", "step", "range", "clipped", "without stopping"]
    return Table(f"Words, and how often each clips at {study.ebn0_db:g} dB", headings, rows)


def _share_text(clips: ClipRates | None, word: str) -> str:
    if clips is None:
        return "-"
    error = clips.standard_errors.get(word)
    return f"{getattr(clips, word):.2%}" + (f" ± {2 * error:.2%}" if error else "")


def cost_line(study: Study) -> str:
    """Give the memory, and the resources if they were counted."""
    line = f"Memory: {study.memory_bits:,} bits."
    if used := study.resources:
        lanes = lane_count(study.design, study.design.code)
        line += (
            f" The generated decoder, which works on {lanes} edge{'s' * (lanes > 1)} at a time, takes "
            f"{used.luts:,} LUTs, {used.ffs:,} flip-flops and {used.brams:,} × 18 kbit of block RAM, "
            "by Yosys for the Xilinx 7 series."
        )
    return line


def cosim_line(study: Study) -> str:
    """Give the outcome of the co-simulation, also if there was none."""
    return f"Co-simulation {study.cosim or 'not run'}"
