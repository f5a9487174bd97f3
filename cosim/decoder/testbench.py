"""The cocotb test of the whole decoder. It runs inside the simulator, in a folder that holds `job.json`."""

import json
from pathlib import Path
from random import Random
from typing import Any

import cocotb
from cocotb.triggers import Timer
from cocotbext.axi import AxiStreamBus

from cosim.clocking import PERIOD_NS, Clocking
from cosim.decoder.driver import Driver, Record, Sent
from cosim.stalls import ProtocolError, Stalls

_CYCLES_PER_SIGN_OF_LIFE = 200


async def _report_progress(records: list[Record]) -> None:
    while True:
        await Timer(_CYCLES_PER_SIGN_OF_LIFE * PERIOD_NS, "ns")
        Path("progress").write_text(str(sum(len(record.beats) for record in records)))


@cocotb.test()
async def decoder_keeps_to_its_streams(dut: Any) -> None:
    clocking, records = Clocking(dut.clk, dut.rst), list[Record]()
    driver = Driver(clocking, *(AxiStreamBus.from_prefix(dut, prefix) for prefix in ("s_axis", "m_axis")))
    cocotb.start_soon(_report_progress(records))
    dut.recording.value = 0
    await clocking.start()
    for burst in json.loads(Path("job.json").read_text()):
        records.append(record := Record())
        random = Random(burst["seed"])
        frames = [
            Sent(**frame | {"beats": [int(beat, 16) for beat in frame["beats"]]}) for frame in burst["frames"]
        ]
        try:
            if burst["reset"]:
                dut.recording.value = 0
                record.reset = await driver.interrupt(frames[0], burst["reset"], random)
            dut.recording.value = 1
            await driver.send(frames, Stalls(**burst["stalls"]), random, record)
        except ProtocolError as error:
            record.error = str(error)
            break
    results = [vars(each) | {"beats": [list(map(hex, beats)) for beats in each.beats]} for each in records]
    Path("results.json").write_text(json.dumps(results))
    assert not any(record.error for record in records)
