"""A cable between two pseudo-terminals, which can lose bytes and be pulled out."""

import os
import select
import threading
import time
import tty
from contextlib import contextmanager


@contextmanager
def faulty_cable(board, link, lost_to_board=(), lost_to_host=(), pulled_at=None):
    """Make `link` a serial port that leads to the port `board`. The faults count the bytes of a direction.

    After `pulled_at` bytes to the board, the port vanishes for a moment, and returns as another terminal.
    """
    far = os.open(board, os.O_RDWR | os.O_NOCTTY)
    ended = threading.Event()

    def plug_in():
        near, hosts = os.openpty()
        tty.setraw(hosts)
        link.symlink_to(os.ttyname(hosts))
        return near, hosts

    def pull_out(ends):
        link.unlink()
        for end in ends:
            os.close(end)

    def carry(ends):
        counts = {True: 0, False: 0}
        while not ended.is_set():
            for source in select.select([ends[0], far], [], [], 0.02)[0]:
                to_board = source != far
                data = os.read(source, 4096)
                first = counts[to_board]
                counts[to_board] += len(data)
                lost = lost_to_board if to_board else lost_to_host
                kept = bytes(byte for place, byte in enumerate(data, first) if place not in lost)
                os.write(far if to_board else ends[0], kept)
                if to_board and pulled_at and first <= pulled_at < counts[True]:
                    pull_out(ends)
                    time.sleep(0.4)
                    ends = plug_in()
                    break
        pull_out(ends)

    thread = threading.Thread(target=carry, args=(plug_in(),), daemon=True)
    thread.start()
    try:
        yield link
    finally:
        ended.set()
        thread.join()
        os.close(far)
