"""What the parts of the interleaved core tell each other."""

from amaranth.lib import data

from hdl.decoder.sequencer import bits_for


def job_layout(entries: int, last_row: int) -> data.StructLayout:
    """Return what a slot's steps work on in this lap.

    Fields:
        live: The slot iterates. Otherwise its steps write nothing.
        entry: The frame's entry in the memories.
        bank: That of the posteriors of the iteration before.
        first: The iteration begins from the channel words.
        opening: It is the frame's very first, and not that of a retry.
        row: Its row in the table of controls.
    """
    flags = dict.fromkeys(("live", "bank", "first", "opening"), 1)
    return data.StructLayout({"entry": bits_for(entries - 1), "row": bits_for(last_row)} | flags)


def case_layout(entries: int, limit_bits: int) -> data.StructLayout:
    """Return an iteration that waits for its verdict.

    Fields:
        entry, bank: Where its posteriors are.
        iterations: How many the frame has had with it.
        is_last: The frame has reached its limit.
        retries: If the frame goes on, it does so with a retry.
    """
    flags = dict.fromkeys(("bank", "is_last", "retries"), 1)
    return data.StructLayout({"entry": bits_for(entries - 1), "iterations": limit_bits} | flags)


def result_layout(limit_bits: int) -> data.StructLayout:
    """Return how a frame has ended, and the bank in which."""
    return data.StructLayout({"bank": 1, "converged": 1, "iterations": limit_bits})


NOTE = data.StructLayout({"framing_error": 1, "passes_at_once": 1})
"""What is known of a frame when it has been loaded."""
