"""The cocotb test of the whole decoder. It runs inside the simulator, in a folder that holds `job.json`."""

from random import Random
from typing import Any

import cocotb
from cocotb.triggers import Timer
from cocotbext.axi import AxiStreamBus

from cosim.clocking import PERIOD_NS, Clocking
from cosim.decoder.driver import Driver, Record, Sent
from cosim.reports import END, read_job, report
from cosim.stalls import ProtocolError, Stalls

_CYCLES_PER_SIGN_OF_LIFE = 200
"""Often enough that a slow simulation of a large decoder is not taken for a hung one."""


async def _show_life() -> None:
    while True:
        await Timer(_CYCLES_PER_SIGN_OF_LIFE * PERIOD_NS, "ns")
        report()


@cocotb.test()
async def decoder_keeps_to_its_streams(dut: Any) -> None:
    """Report each burst's record, up to the first broken rule. The words are judged outside."""
    buses = (AxiStreamBus.from_prefix(dut, prefix) for prefix in ("s_axis", "m_axis"))
    driver = Driver(Clocking(dut.clk, dut.rst), *buses)
    cocotb.start_soon(_show_life())
    dut.recording.value = 0
    await driver.start()
    for burst in read_job():
        record = await _run_burst(dut, driver, burst)
        report(vars(record) | {"beats": [list(map(hex, beats)) for beats in record.beats]})
        if record.error:
            break
    report(END)


async def _run_burst(dut: Any, driver: Driver, burst: dict[str, Any]) -> Record:
    record = Record()
    random = Random(burst["seed"])
    frames = [
        Sent(**frame | {"beats": [int(beat, 16) for beat in frame["beats"]]}) for frame in burst["frames"]
    ]
    try:
        if burst["reset"]:
            dut.recording.value = 0
            record.reset = await driver.interrupt(frames[0], burst["reset"], random, burst["spare_frames"])
        dut.recording.value = 1
        await driver.send(frames, Stalls(**burst["stalls"]), random, record)
    except ProtocolError as error:
        record.error = str(error)
    return record
