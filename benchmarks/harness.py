"""Builds the error-rate harness for the ULX3S with its data sheet's own commands, and measures with it.

The measurement is of the simulated harness. Exits with 1 if the build fails or the emulator disagrees.
"""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import fxpdecoder as fxp
from fxpdecoder.study.rate_text import interval_text

DESIGN = Path(__file__).parent.parent / "examples" / "wifi-648-interleaved.toml"
FOLDER = Path("build", "harness")
EBN0_DB = 2.5
FRAMES = 20_000


def build(sheet: Path) -> None:
    """Run the commands, and print what nextpnr says of the resources and the clock."""
    for command in re.findall(r"^yowasp-.*", sheet.read_text("utf-8"), re.MULTILINE):
        program, *arguments = shlex.split(command)
        tool = Path(sys.executable).with_name(program)
        log = subprocess.run(
            [tool, *arguments], cwd=FOLDER, check=True, capture_output=True, text=True
        ).stderr
        cells = re.findall(r"(?:TRELLIS_COMB|TRELLIS_FF|DP16KD): .*", log)
        for line in (*cells, *re.findall(r"Max frequency.*", log)[-1:]):
            print(line, flush=True)


def agrees() -> bool:
    """Print the harness's rate beside that of `simulate`, and return whether both and the replay agree."""
    (measured,) = fxp.measure_on_board(DESIGN, EBN0_DB, simulated=FOLDER, frames=FRAMES, replay=FRAMES)
    (simulated,) = fxp.simulate(DESIGN, EBN0_DB, errors=1000)
    point = measured.point
    print(f"Harness: {point.frame_errors} of {point.frames:,} frames, {interval_text(point.counted)}")
    print(f"simulate: {interval_text(simulated.counted)}; mismatch in the replay: {measured.mismatch}")
    return not measured.mismatch and point.fer_low < simulated.fer < point.fer_high


if __name__ == "__main__":
    build(fxp.export_harness(DESIGN, FOLDER))
    sys.exit(not agrees())
