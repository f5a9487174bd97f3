"""Runs nodes and decoders under Amaranth's own simulator."""

from random import Random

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


def run_frames(decoder, frames, limits=None, stalls=0):
    """Return each frame's posterior, status and latency. Both streams stall in a share of the cycles."""
    results, packing, last_in = [], decoder.packing, []
    slots = np.dtype(f"<i{packing.channel_slot // 8}"), np.dtype(f"<i{packing.posterior_slot // 8}")
    random = Random(0).random
    most_cycles = len(frames) * (decoder.latency(decoder.design.most_iterations) + 20 * decoder.beats)

    async def source(context):
        for words, limit in zip(frames, limits or [0] * len(frames), strict=True):
            for index, beat in enumerate(words[decoder.program.bits].astype(slots[0])):
                while random() < stalls:
                    await context.tick()
                context.set(decoder.s_axis_tvalid, 1)
                context.set(decoder.s_axis_tdata, int.from_bytes(beat.tobytes(), "little"))
                context.set(decoder.s_axis_tuser, limit)
                context.set(decoder.s_axis_tlast, index == decoder.beats - 1)
                await context.tick().until(decoder.s_axis_tready)
                context.set(decoder.s_axis_tvalid, 0)

    async def sink(context):
        beats, users, beats_in, first_out = [], set(), 0, None
        ports = [f"s_axis_t{name}" for name in ("valid", "ready")]
        ports += [f"m_axis_t{name}" for name in ("valid", "ready", "data", "user", "last")]
        for cycle in range(most_cycles):
            context.set(decoder.m_axis_tready, random() >= stalls)
            sampled = await context.tick().sample(*(getattr(decoder, name) for name in ports))
            offered, taken, valid, ready, data, user, last = sampled[2:]
            beats_in += offered and taken
            if offered and taken and beats_in % decoder.beats == 0:
                last_in.append(cycle)
            if valid and first_out is None:
                first_out = cycle
            if valid and ready:
                beats.append(np.frombuffer(data.to_bytes(len(decoder.m_axis_tdata) // 8, "little"), slots[1]))
                users.add(user)
                assert last == (len(beats) == decoder.beats) and len(users) == 1
            if len(beats) == decoder.beats:
                posterior = np.ravel(beats)[np.argsort(decoder.program.bits.ravel())].tolist()
                results.append((posterior, packing.unpack_status(user), first_out - last_in[len(results)]))
                beats, users, first_out = [], set(), None
            if len(results) == len(frames):
                return
        raise AssertionError(f"only {len(results)} frames came out")

    simulator = Simulator(decoder)
    simulator.add_clock(1e-8)
    simulator.add_testbench(source, background=True)
    simulator.add_testbench(sink)
    simulator.run()
    return results


def assert_decoder_follows_the_oracle(design, own_rule=None, llrs=None):
    """An interleaved decoder gets more frames than it has room for, most of them with a short limit."""
    decoder = hdl.Decoder(design)
    interleaves = decoder.frames > 1
    llrs = llrs_for(design, 2 * decoder.frames + interleaves) if llrs is None else llrs
    if design.test_first:
        llrs = np.vstack([llrs[:1], np.abs(llrs[:1]) + design.word().step, llrs[1:]])
    words = decoder.arithmetic.quantize(llrs)
    limits = [0, 0, *(1 + row % 3 if interleaves else 0 for row in range(len(words)))][: len(words)]
    frames = [Frame(0, "noisy", *each) for each in zip(words, limits, strict=True)]
    modelled = expectations(PlainDecoder(design, decoder.code), frames)
    results = run_frames(decoder, words, limits, stalls=0.3 * interleaves)
    for row, limit, (posterior, status, latency), expected in zip(
        llrs, limits, results, modelled, strict=True
    ):
        assert (posterior, status) == (expected.posterior.tolist(), expected.status)
        assert limit or (posterior, status.iterations, status.converged) == oracle.decode(
            design, row, own_rule
        )
        assert interleaves or latency == decoder.latency(status.iterations)
