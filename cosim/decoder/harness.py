"""The Verilog around the decoder. It writes the trace ports to a file, far quicker than cocotb reads them."""

from amaranth.lib import wiring

from cosim.runner import TOP, WAVEFORM
from hdl.decoder.engine import TRACED
from hdl.decoder.top import Decoder

TRACE_FILE = "trace.txt"
END_OF_FRAME = "end"
# Verilator prints no argument of more than 8192 bits.
_BITS_PER_PIECE = 4096


def harness(name: str, decoder: Decoder) -> str:
    """Return the top module. The plusarg `+messages` turns the trace file on, and `+waves` Icarus's dump."""
    ports = ["input clk", "input rst", "input recording"]
    wires = []
    for port, member in decoder.signature.members.items():
        declared = f"[{member.shape - 1}:0] {port}" if member.shape > 1 else port
        if port.startswith("trace_"):
            wires.append(f"  wire {declared};")
        else:
            ports.append(f"{'input' if member.flow == wiring.In else 'output'} {declared}")
    connections = ", ".join(f".{port}({port})" for port in ("clk", "rst", *decoder.signature.members))
    lines = [
        f"module {TOP}({', '.join(ports)});",
        *wires,
        f"  {name} decoder({connections});",
        "  integer file = 0, cycle = 0, entry_out = 0;",
        "  wire frame_ends = m_axis_tvalid && m_axis_tready && m_axis_tlast;",
        "  initial begin",
        f'    if ($test$plusargs("messages")) file = $fopen("{TRACE_FILE}", "w");',
        "`ifndef VERILATOR",
        f'    if ($test$plusargs("waves")) begin $dumpfile("{WAVEFORM}"); $dumpvars; end',
        "`endif",
        "  end",
        "  always @(posedge clk) begin",
        "    cycle <= cycle + 1;",
        f"    entry_out <= rst ? 0 : frame_ends ? (entry_out + 1) % {decoder.room} : entry_out;",
        "    if (file != 0 && recording) begin",
        *(_print(kind, decoder) for kind in TRACED),
        "      if (frame_ends) begin",
        f'        $fdisplay(file, "{END_OF_FRAME} %0d", entry_out); $fflush(file);',
        "      end",
        "    end",
        "  end",
        "endmodule\n",
    ]
    return "\n".join(lines)


def _print(kind: str, decoder: Decoder) -> str:
    bits = len(getattr(decoder, f"trace_{kind}"))
    frame = f"trace_{kind}_frame" if decoder.frames > 1 else "0"
    lows = reversed(range(0, bits, _BITS_PER_PIECE))
    pieces = [f"trace_{kind}[{min(bits, low + _BITS_PER_PIECE) - 1}:{low}]" for low in lows]
    layout = f"{kind} %0d %h {'%h' * len(pieces)}"
    return f'      if (trace_{kind}_valid) $fdisplay(file, "{layout}", cycle, {frame}, {", ".join(pieces)});'
