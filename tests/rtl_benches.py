"""Runs nodes and decoders under Amaranth's own simulator."""

import numpy as np
import oracle
from amaranth.sim import Simulator
from generators import llrs_for

import hdl
from cosim.decoder.reference import expectations
from cosim.decoder.stimulus import Frame
from cosim.nodes.beats import expected_outputs, pack
from cosim.nodes.corners import corner_beats
from fxpdecoder.emulator.model import PlainDecoder


def run_at_full_rate(node, payloads):
    """Return the cycle and the payload of each output."""
    outputs = []

    async def bench(context):
        context.set(node.o.ready, 1)
        for cycle in range(len(payloads) + node.latency + 3):
            context.set(node.i.valid, cycle < len(payloads))
            context.set(node.i.payload.as_value(), payloads[cycle % len(payloads)])
            *_, valid, payload = await context.tick().sample(node.o.valid, node.o.payload.as_value())
            if valid:
                outputs.append((cycle, payload))

    simulator = Simulator(node)
    simulator.add_clock(1e-8)
    simulator.add_testbench(bench)
    simulator.run()
    return outputs


def assert_node_matches_the_model(node):
    payloads = []
    expected = []
    for beats in corner_beats(node, np.random.default_rng(0)):
        some = {name: words[:, :: words.shape[1] // 10] for name, words in beats.items()}
        payloads += pack(node.inputs, some)
        expected += pack(node.outputs, expected_outputs(node, some))
    assert run_at_full_rate(node, payloads) == list(enumerate(expected, node.latency))


def run_frames(decoder, frames):
    """Return each frame's posterior, status and latency."""
    results, packing = [], decoder.packing
    slots = np.dtype(f"<i{packing.channel_slot // 8}"), np.dtype(f"<i{packing.posterior_slot // 8}")

    async def bench(context):
        context.set(decoder.m_axis_tready, 1)
        for words in frames:
            context.set(decoder.s_axis_tvalid, 1)
            for index, beat in enumerate(words[decoder.program.bits].astype(slots[0])):
                context.set(decoder.s_axis_tdata, int.from_bytes(beat.tobytes(), "little"))
                context.set(decoder.s_axis_tlast, index == decoder.beats - 1)
                await context.tick().until(decoder.s_axis_tready)
            context.set(decoder.s_axis_tvalid, 0)
            posterior, latency = np.zeros(len(words), int), 1
            while not context.get(decoder.m_axis_tvalid):
                assert latency < decoder.latency(decoder.design.most_iterations)
                await context.tick()
                latency += 1
            for bits in decoder.program.bits:
                *_, data, user = await context.tick().sample(decoder.m_axis_tdata, decoder.m_axis_tuser)
                posterior[bits] = np.frombuffer(
                    data.to_bytes(len(decoder.m_axis_tdata) // 8, "little"), slots[1]
                )
            results.append((posterior.tolist(), packing.unpack_status(user), latency))

    simulator = Simulator(decoder)
    simulator.add_clock(1e-8)
    simulator.add_testbench(bench)
    simulator.run()
    return results


def assert_decoder_follows_the_oracle(design, own_rule=None, llrs=None):
    decoder = hdl.Decoder(design)
    llrs = llrs_for(design, 2) if llrs is None else llrs
    if design.test_first:
        llrs = np.vstack([llrs, np.abs(llrs[:1]) + design.word().step])
    words = decoder.arithmetic.quantize(llrs)
    modelled = expectations(PlainDecoder(design, decoder.code), [Frame(0, "noisy", each) for each in words])
    for row, (posterior, status, latency), expected in zip(
        llrs, run_frames(decoder, words), modelled, strict=True
    ):
        assert (posterior, status) == (expected.posterior.tolist(), expected.status)
        assert (posterior, status.iterations, status.converged) == oracle.decode(design, row, own_rule)
        assert latency == decoder.latency(status.iterations) and not status.framing_error
