"""Ctrl-C: how a long job hands over what it has, and how work on other threads is told to stop."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from typing import Any, Self

from fxpdecoder.errors import FxpError

_this_thread = threading.local()


class Interrupted(KeyboardInterrupt):
    """Ctrl-C in a long job. `partial` has the type of the job's result, and holds what was finished."""

    def __init__(self, partial: Any) -> None:
        super().__init__()
        self.partial = partial


class Abandoned(Exception):
    """Unwinds a task whose result is no longer wanted."""


@contextmanager
def handing_over(partial: Callable[[Any], Any], *, also_on_errors: bool = False) -> Iterator[None]:
    """Turn Ctrl-C into `Interrupted`.

    `partial` makes the job's result from what a job inside it handed over, or from None. With
    `also_on_errors`, an `FxpError`, such as that of a full disk, carries the result too.

        with handing_over(lambda _: tuple(points)):
            for ebn0_db in wanted:
                points.append(measure(ebn0_db))
    """
    try:
        yield
    except KeyboardInterrupt as interrupt:
        raise Interrupted(partial(getattr(interrupt, "partial", None))) from None
    except FxpError as error:
        if also_on_errors:
            error.partial = partial(error.partial)
        raise


def stop_if_abandoned() -> None:
    """Call this often in a loop that may run on a `TaskPool`. Elsewhere it does nothing."""
    for event in getattr(_this_thread, "stop_events", ()):
        if event.is_set():
            raise Abandoned


class TaskPool:
    """Threads whose running tasks can be stopped. Leaving its `with` block abandons those that remain."""

    def __init__(self, count: int) -> None:
        self.count = count
        self._threads = ThreadPoolExecutor(count)
        self._unfinished: dict[Future, threading.Event] = {}
        # Ctrl-C can come after a task has begun and before it is listed there.
        self._closed = threading.Event()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._closed.set()
        self._stop(list(self._unfinished))
        # A task that is still compiling cannot stop, and Ctrl-C must not wait for it.
        self._threads.shutdown(wait=False)

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future:
        abandoned = threading.Event()

        def task() -> Any:
            _this_thread.stop_events = abandoned, self._closed
            return function(*arguments)

        future = self._threads.submit(task)
        self._unfinished[future] = abandoned
        future.add_done_callback(self._unfinished.pop)
        return future

    def abandon(self, futures: list[Future]) -> None:
        """Wait a moment for those that run, which would otherwise slow down whatever is timed next."""
        self._stop(futures)
        wait([future for future in futures if not future.cancelled()], timeout=1)

    def _stop(self, futures: list[Future]) -> None:
        for future in futures:
            future.cancel()
            if abandoned := self._unfinished.get(future):
                abandoned.set()
