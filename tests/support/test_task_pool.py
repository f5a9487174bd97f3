import threading

import pytest

from fxpdecoder.support.interruption import Abandoned, TaskPool, stop_if_abandoned


def test_a_task_stops_if_ctrl_c_comes_while_it_is_submitted(monkeypatch):
    pool = TaskPool(1)
    pool_was_left = threading.Event()
    futures = []

    def task():
        pool_was_left.wait()
        stop_if_abandoned()

    def submit_and_interrupt(function, submit=pool._threads.submit):
        futures.append(submit(function))
        raise KeyboardInterrupt

    monkeypatch.setattr(pool._threads, "submit", submit_and_interrupt)
    with pytest.raises(KeyboardInterrupt), pool:
        pool.submit(task)
    pool_was_left.set()
    assert isinstance(futures[0].exception(), Abandoned)
