"""Results in words and rows, for the terminal and the report alike."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from fxpdecoder.arithmetic.design import TABLE_KEYS, Design
from fxpdecoder.arithmetic.option_checks import changed_options
from fxpdecoder.arithmetic.remedies.checks import changed_controls
from fxpdecoder.codes.code import Code
from fxpdecoder.designs import fixed_point
from fxpdecoder.floor.estimate import FloorClass, FloorEstimate, FloorPoint
from fxpdecoder.link.repeats import repeats_of
from fxpdecoder.report.measure_column import NO_COLUMN, MeasureColumn
from fxpdecoder.simulation.counting import ANY, INFORMATION, RATE_NAMES, WIDE_RATIO, has_weak_bits
from fxpdecoder.simulation.counts import FailureClass, SimulatedPoint
from fxpdecoder.study.rate_text import interval_text

_CLASSES_SHOWN = 6
_INTERVAL_WIDTH = 27


class Table(NamedTuple):
    """Text in rows, which the terminal and the page each lay out in their own way."""

    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]


def design_lines(design: Design, external: str | None = None) -> list[str]:
    """Describe a design by its code, its words, and the settings that are not at their defaults.

    With the name of an `external` decoder, describe only what the design gives to that.
    """
    code = design.code
    settings = _settings_around(design, external) if external else _settings(design)
    words = "float64"
    if not design.is_float:
        words = f"channel {fixed_point(design).channel}" if external else str(fixed_point(design))
    sent = f", {len(code.selected)} sent" if len(code.selected) != code.n else ""
    lines = [f"{code.name} (n = {code.n}, k = {code.k}{sent}): {', '.join(settings)}", f"Words: {words}"]
    return [*lines, *_link_lines(design), *filter(None, [code.note])]


def _link_lines(design: Design) -> Iterator[str]:
    """Describe a link that is not plain BPSK, with what becomes of repeated bits."""
    link = design.link
    code = design.code
    block = code.framing.block
    if not (block or link.changed):
        return
    parts = [{"awgn": f"{link.modulation} on AWGN", "bsc": "BSC", "read": "a read"}[link.channel]]
    parts += [f"{link.demapper} demapper"] if link.bits_per_symbol > 2 else []
    parts += [setting_text(key, value) for key, value in link.changed.items() if key.startswith("read_")]
    parts += [f"z = {code.z}", f"{len(code.shortened)} fillers", f"rv {block.rv}"] if block else []
    parts += ["interleaved"] if code.framing.interleaver_rows > 1 else []
    yield f"Link: {', '.join(parts)}; rate {code.rate:.4f}"
    if turns := repeats_of(code).turns:
        yield f"Repeats: {len(turns[0][0])} bits are sent up to {len(turns) + 1} times. {_combining(design)}"


def _combining(design: Design) -> str:
    if design.is_float:
        return "Their LLRs are added."
    word = fixed_point(design).channel
    headroom = design.link.combining_headroom
    how = "exactly" if headroom is None else f"in {word.bits + headroom} bits with saturation"
    return f"Their channel words are added {how}, and then clipped to {word.bits} bits."


def _settings(design: Design) -> list[str]:
    settings = [
        design.rule,
        design.schedule,
        f"{'at most ' * design.early_stop}{design.iterations} iterations",
    ]
    settings += _changed(
        design, ("check_order", "c2v_limit", "llr_scale", "minsum_scale", "minsum_offset", "stop_checks")
    )
    if not design.is_float:
        settings += _changed(
            design, ("rounding", "boxplus_order", "minstar_order", "phi_fraction_bits", "phi_zero")
        )
    if design.rule_type.source_file:
        settings += [f"{key} {value}" for key, value in design.own_settings.items()]
    settings += _changed(design, (key for key in changed_options(design) if key not in TABLE_KEYS))
    return settings + [f"own {key}" for key in TABLE_KEYS if getattr(design, key)] + _controls(design)


def _controls(design: Design) -> list[str]:
    """Lists of weights are too long for a heading, so they are only named."""
    texts = []
    for key in changed_controls(design):
        value = getattr(design, key)
        if key == "post_processing":
            texts.append(f"post-processing for up to {design.most_iterations - design.iterations} more")
        else:
            texts.append(f"listed {key}" if isinstance(value, tuple) else setting_text(key, value))
    return texts


def _settings_around(design: Design, external: str) -> list[str]:
    keys = ("llr_scale",) if design.is_float else ("llr_scale", "rounding", "channel_limits", "zero_decides")
    return [f"external decoder {external}", *_changed(design, keys)]


def _changed(design: Design, keys: Iterable[str]) -> list[str]:
    """Write those of the keys that are not at their defaults, each with its value."""
    defaults = Design(design.code)
    values = {key: getattr(design, key) for key in keys}
    return [setting_text(key, value) for key, value in values.items() if value != getattr(defaults, key)]


def setting_text(key: str, value: object) -> str:
    """Write a key with its value. A flag that is set needs none."""
    if value is True:
        return key
    if isinstance(value, tuple):
        return f"{key} {list(value)}"
    return f"{key} {value:g}" if isinstance(value, float) else f"{key} {value}"


def sampled_text(point: FloorPoint) -> str:
    """Write a sampled rate with its interval, and (!) if it has a warning."""
    return interval_text(point.counted) + (" (!)" if point.warnings else "")


def leading_classes(classes: Sequence[FailureClass | FloorClass]) -> str:
    """List the first few classes with their shares, like (8,2) 71%."""
    return ", ".join(f"({each.a},{each.b}) {each.share:.0%}" for each in classes[: _CLASSES_SHOWN // 2])


def point_columns(count: str = ANY, measure: MeasureColumn = NO_COLUMN) -> dict[str, int]:
    """Return headings with fixed widths, so that each row can be printed as soon as it is known."""
    counted = {"errors": 6, "FER [95 % interval]": _INTERVAL_WIDTH, "info FER": 8}
    if count == INFORMATION:
        counted = {"info errors": 11, "info FER [95 % interval]": _INTERVAL_WIDTH, "any-bit FER": 11}
    place = {"Eb/N0": 5, **{heading: len(heading) for heading in measure.headings}}
    return {**place, "frames": 13, **counted, "info BER": 8, "seconds": 7, "failures (a,b)": 0}


def point_row(point: SimulatedPoint, measure: MeasureColumn = NO_COLUMN) -> list[str]:
    """Return the cells under `point_columns`."""
    other_rate = point.fer if point.count == INFORMATION else point.info_fer
    return [
        f"{point.ebn0_db:.4g}" if measure.headings else f"{point.ebn0_db:g}",
        *measure.cells(point),
        f"{point.frames:,}",
        f"{point.counted_errors:,}",
        interval_text(point.counted),
        f"{other_rate:.2e}",
        f"{point.ber:.2e}",
        f"{point.seconds:.1f}",
        leading_classes(point.classes),
    ]


def floor_table(floor: FloorEstimate) -> Table:
    """Give each point of the linear model a row. A model has no intervals."""
    rows = [
        [
            f"{point.ebn0_db:g}",
            floor_text(floor, point),
            "unknown" if point.ber is None else f"{point.ber:.1e}",
            leading_classes(point.classes),
        ]
        for point in floor.points
    ]
    headings = ["Eb/N0 (dB)", RATE_NAMES[floor.count], "BER", "leading sets"]
    return Table("Predicted floor; (!) marks a warning", headings, rows)


def floor_text(floor: FloorEstimate, point: FloorPoint) -> str:
    """Write a modelled rate, and (!) if it or the whole estimate has a warning."""
    if not point.counted:
        return "unknown"
    mark = " (!)" if point.warnings or floor.warnings else ""
    return f"{point.counted.value:.1e}{mark}"


def floor_caveats(floor: FloorEstimate) -> Iterator[str]:
    """Yield the warnings of the whole estimate, and then those of each point."""
    yield from floor.warnings
    for point in floor.points:
        yield from (f"At {point.ebn0_db:g} dB: {warning}" for warning in point.warnings)


def sets_table(point: FloorPoint) -> Table:
    """List the leading classes of a point of the linear model."""
    rows = [
        [f"({c.a},{c.b})", f"{c.count:,}", f"{c.spectral_radius:.4f}", f"{c.fer:.1e}", f"{c.share:.0%}"]
        for c in point.classes[:_CLASSES_SHOWN]
    ]
    headings = ["set (a,b)", "count", "growth r", f"{RATE_NAMES[point.count]} alone", "share of floor"]
    return Table(
        f"Trapping sets at {point.ebn0_db:g} dB; in the floor, nested sets count once", headings, rows
    )


def search_limits(floor: FloorEstimate) -> str:
    """Say how far the exhaustive search for sets went."""
    return f"All connected leafless elementary sets with a ≤ {floor.max_a} and b ≤ {floor.max_b} were found."


def rates_remark(points: Iterable[SimulatedPoint]) -> str | None:
    """Say so if most failures leave the information bits right, at the point where that is clearest."""
    point = max(points, key=lambda each: each.fer_low / each.info_fer_high, default=None)
    if point is None or point.fer_low < WIDE_RATIO * point.info_fer_high:
        return None
    return (
        f"At {point.ebn0_db:g} dB, only {point.info_frame_errors:,} of {point.frame_errors:,} frame errors "
        "have a wrong information bit, so the FER is far above the rate that a receiver sees. "
        "Use --count information to measure that rate."
    )


def information_remarks(code: Code, estimate: FloorEstimate) -> Iterator[str]:
    """Say where a floor that counts any wrong bit is far from the rate that a receiver sees."""
    advice = "Use --count information for the rate that a receiver sees."
    if estimate.method != "sampled" and has_weak_bits(code):
        yield f"This code has degree-1 or punctured bits, and the FER counts any wrong bit. {advice}"
    rarely_wrong = [
        f"{point.ebn0_db:g}"
        for point in estimate.points
        if point.diagnostics and (point.diagnostics.information_share or 0) * WIDE_RATIO < 1
    ]
    if rarely_wrong:
        yield (
            f"At {', '.join(rarely_wrong)} dB, most failures leave every information bit right. The FER is "
            f"far above the rate of the others, and the BER rests on few of those and may be low. {advice}"
        )
