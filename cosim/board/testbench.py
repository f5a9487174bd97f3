"""Runs inside the simulator, and carries bytes between the harness's serial lines and a pseudo-terminal."""

import os
import tty
from contextlib import suppress
from typing import Any

import cocotb
from cocotb.triggers import FallingEdge, Timer

from cosim.clocking import PERIOD_NS, Clocking
from cosim.reports import END, read_job, report

_IDLE_BITS = 20
"""Between two looks at the terminal."""
_LOOKS_PER_SIGN_OF_LIFE = 50


@cocotb.test()
async def harness_serves_a_terminal(dut: Any) -> None:
    """Report the terminal's name, and run until the process is ended or its parent has gone."""
    job = read_job()
    bit_ns = job["cycles_per_bit"] * PERIOD_NS
    # The host's end stays open here too, so that a host may come and go.
    own_end, hosts_end = os.openpty()
    tty.setraw(hosts_end)
    os.set_blocking(own_end, False)
    dut.rx.value = 1
    await Clocking(dut.clk, dut.rst).start()
    cocotb.start_soon(_to_host(dut.tx, own_end, bit_ns))
    report(os.ttyname(hosts_end))
    while _is_running(job["parent"]):
        for _ in range(_LOOKS_PER_SIGN_OF_LIFE):
            await _from_host(dut.rx, own_end, bit_ns)
        report()
    report(END)


def _is_running(process: int) -> bool:
    try:
        os.kill(process, 0)
    except OSError:
        return False
    return True


async def _from_host(line: Any, terminal: int, bit_ns: int) -> None:
    try:
        received = os.read(terminal, 256)
    except BlockingIOError:
        await Timer(_IDLE_BITS * bit_ns, "ns")
        return
    for byte in received:
        for level in (0, *(byte >> place & 1 for place in range(8)), 1):
            line.value = level
            await Timer(bit_ns, "ns")


async def _to_host(line: Any, terminal: int, bit_ns: int) -> None:
    while True:
        await FallingEdge(line)
        await Timer(bit_ns // 2, "ns")
        byte = 0
        for place in range(8):
            await Timer(bit_ns, "ns")
            byte |= (str(line.value) == "1") << place
        # With no host to read them, bytes are lost, as on a wire.
        with suppress(BlockingIOError):
            os.write(terminal, bytes([byte]))
