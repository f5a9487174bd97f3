"""The points at which the floor benchmarks measure, and how their tables name them."""

from typing import Any, NamedTuple

import fxpdecoder as fxp
from fxpdecoder.simulation.counts import Interval

LAYERED = {"schedule": "layered"}
SCALED = {"rule": "minsum", "minsum_scale": 0.75}
OFFSET = {"rule": "minsum", "minsum_offset": 0.5}
PLAIN = {"rule": "minsum"}
INFORMATION = "information"


class Point(NamedTuple):
    """A design at one Eb/N0, and which wrong bits count."""

    code: str
    format: str
    ebn0_db: float
    settings: dict[str, Any]
    count: str = "any"

    def design(self) -> fxp.Design:
        return fxp.load_design(code=self.code, format=self.format, **self.settings)

    def cells(self) -> str:
        """Return the first three cells of the point's row: code, decoder and dB."""
        design = self.design()
        rule = design.rule + f" × {design.minsum_scale}" * (design.minsum_scale < 1)
        rule += f" − {design.minsum_offset:g}" * (design.minsum_offset > 0)
        named = ("rule", "schedule", "minsum_scale", "minsum_offset")
        settings = {key: value for key, value in self.settings.items() if key not in (*named, "link")}
        others = "".join(
            f", `{key} = {value}`" for key, value in (settings | self.settings.get("link", {})).items()
        )
        counted = " (info)" * (self.count == INFORMATION)
        return f"| {self.code}{counted} | {self.format} {rule}, {design.schedule}{others} | {self.ebn0_db} "


# These were fixed before the saturating model was written. Do not change them to suit it.
MODEL_POINTS = (
    Point("ieee802.11n-648-1/2", "Q4.2", 6.0, {}),
    Point("ieee802.11n-648-1/2", "Q4.2", 4.0, OFFSET | LAYERED),
    Point("ieee802.11n-648-5/6", "Q5.1", 6.5, SCALED | LAYERED),
    Point("ieee802.11n-1296-2/3", "Q4.1", 4.5, SCALED),
    Point("ieee802.11n-1296-3/4", "Q5.1", 5.0, LAYERED),
    Point("ieee802.11n-1944-1/2", "Q4.1", 3.5, OFFSET | LAYERED | {"posterior_bits": 7}),
    Point("ieee802.11n-1944-5/6", "Q5.0", 5.5, {"rule": "minsum", "minsum_offset": 1} | LAYERED),
    Point("ieee802.16e-576-3/4b", "Q5.2", 6.0, LAYERED | {"iterations": 30}),
    Point("ieee802.16e-576-3/4b", "Q4.1", 5.5, PLAIN),
    Point("ieee802.16e-576-1/2", "Q5.1", 4.5, SCALED | LAYERED),
    Point("ieee802.16e-1152-2/3a", "Q4.2", 4.5, LAYERED),
    Point("ieee802.16e-2304-1/2", "Q4.2", 3.0, {}),
    Point("ieee802.16e-960-5/6", "Q5.1", 6.0, OFFSET | LAYERED | {"posterior_bits": 8}),
    Point("nr-bg2-z8-p12", "Q4.2", 6.0, SCALED | LAYERED, INFORMATION),
    Point("nr-bg2-z52-p12", "Q4.2", 4.0, SCALED | LAYERED, INFORMATION),
    Point("nr-bg2-z16", "Q4.1", 4.0, {}, INFORMATION),
    Point("nr-bg1-z16-p8", "Q4.2", 5.0, OFFSET | LAYERED, INFORMATION),
    Point("nr-bg1-z64-p12", "Q5.1", 4.5, LAYERED, INFORMATION),
    Point("nr-bg2-z52-p12", "Q5.1", 4.0, LAYERED),
    Point("ccsds-ar4ja-1024-1/2", "Q4.2", 3.5, SCALED | LAYERED, INFORMATION),
    Point("ccsds-ar4ja-1024-4/5", "Q4.2", 5.0, {}, INFORMATION),
    Point("ccsds-ar4ja-1024-2/3", "Q4.1", 4.5, OFFSET | LAYERED),
    Point("ccsds-tc-256", "Q4.1", 6.5, SCALED | LAYERED),
    Point("tanner-155", "Q4.2", 6.0, {}),
    Point("tanner-155", "Q5.1", 6.5, LAYERED),
    Point("tanner-155", "Q5.1", 6.5, SCALED),
    Point("tanner-155", "Q4.1", 6.5, OFFSET | LAYERED),
    Point("tanner-155", "Q3.2", 6.0, {"rule": "phi"} | LAYERED),
)


def with_interval(rate: Interval | None) -> str:
    """Return a rate and its 95 % interval as one cell."""
    return f"{rate.value:.2e} [{rate.low:.2e}, {rate.high:.2e}]" if rate else "unknown"
