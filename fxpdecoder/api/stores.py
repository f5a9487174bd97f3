"""What stores hold, their merging, and their export."""

import os
from collections.abc import Iterable
from contextlib import ExitStack

from fxpdecoder.errors import FxpError
from fxpdecoder.report.store_tables import CSV_OPENING, store_csv
from fxpdecoder.simulation.store import open_store
from fxpdecoder.study.stored_points import StoredFloor, StoredPoint, stored_floors, stored_points
from fxpdecoder.support.arguments import checked_arguments
from fxpdecoder.support.files import PathLike, require_path
from fxpdecoder.support.outputs import write_output
from fxpdecoder.support.results import Rates


@checked_arguments
def read_store(path: PathLike, *, csv_path: PathLike | None = None) -> Rates[StoredPoint]:
    """List the points that `simulate` or `run_study` has kept in a store.

    Args:
        path: The store.
        csv_path: A CSV file to write them to as well.

    Returns:
        Every point that has frames, summed over its seeds.

    Raises:
        FxpError: If the file is missing or no store, or `csv_path` cannot be written.

    Example:
        >>> for seed in (1, 2):
        ...     _ = fxp.simulate("tanner-155", 2.0, frames=100, seed=seed, store="runs.db")
        >>> (stored,) = fxp.read_store("runs.db")
        >>> stored.code, stored.seeds, stored.point.frames
        ('tanner-155', 2, 200)
    """
    with open_store(path, create=False) as store:
        points = stored_points(store)
    if csv_path is not None:
        refuse_same_file(csv_path, path)
        write_output(csv_path, store_csv(points), CSV_OPENING)
    return points


@checked_arguments
def read_floors(path: PathLike) -> Rates[StoredFloor]:
    """List the sampled floors that `predict_floor` has kept in a store.

    Args:
        path: The store.

    Returns:
        Every point whose tuning is over, with the frames of all its seeds pooled.

    Raises:
        FxpError: If the file is missing or no store.

    Example:
        >>> for seed in (1, 2):
        ...     _ = fxp.predict_floor("tanner-155", 6.0, max_a=5, precision=0.5, seed=seed, store="runs.db")
        >>> (floor,) = fxp.read_floors("runs.db")
        >>> floor.seeds, 2e-6 < floor.counted < 4e-6
        (2, True)
    """
    with open_store(path, create=False) as store:
        return stored_floors(store)


@checked_arguments
def merge_stores(target: PathLike, sources: Iterable[PathLike]) -> None:
    """Add the counts of several stores to one. Frames that several hold count once.

    Args:
        target: The store to add to, which may be new.
        sources: The stores to take from. They stay as they are.

    Raises:
        FxpError: If a source is missing, or a file is no store.

    Example:
        >>> _ = fxp.simulate("tanner-155", 1.0, frames=100, store="laptop.db")
        >>> _ = fxp.simulate("tanner-155", 2.0, frames=100, store="server.db")
        >>> fxp.merge_stores("all.db", ["laptop.db", "server.db"])
        >>> [each.point.ebn0_db for each in fxp.read_store("all.db")]
        [1.0, 2.0]
    """
    with ExitStack() as stack:
        paths = [sources] if isinstance(sources, str) or not isinstance(sources, Iterable) else sources
        others = [stack.enter_context(open_store(path, create=False)) for path in paths]
        store = stack.enter_context(open_store(target, create=True))
        store.merge(other for other in others if not os.path.samefile(other.path, target))


def require_storable(store: PathLike | None, external: object, save_failures: PathLike | None) -> None:
    """Refuse a store that could not tell the decoder from another, or that a capture would overwrite."""
    if store is None:
        return
    if callable(external):
        raise FxpError(
            "a store cannot tell whether a Python function has changed, so it keeps only the counts of "
            "external decoders that are shared libraries"
        )
    if save_failures is not None:
        refuse_same_file(save_failures, store)


def refuse_same_file(output: PathLike, store: PathLike) -> None:
    """Keep a command from writing its output over the store that it uses."""
    if os.path.realpath(require_path(output)) == os.path.realpath(require_path(store)):
        raise FxpError(f"{output} is the store itself; choose another file to write")
