"""A binary LDPC code, as the Tanner graph of one parity-check matrix."""

import hashlib
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fxpdecoder.codes.elimination import Elimination, eliminate
from fxpdecoder.errors import FxpError


class Code:
    """An immutable m × n parity-check matrix, given by the positions of its ones.

    Edges are numbered row by row, in ascending column order. Every per-edge array follows that order.
    """

    def __init__(
        self,
        shape: tuple[int, int],
        rows: ArrayLike,
        columns: ArrayLike,
        *,
        name: str = "code",
        note: str = "",
    ) -> None:
        self.m, self.n = int(shape[0]), int(shape[1])
        self.name = name
        self.note = note
        rows, columns = np.ravel(rows).astype(np.int64), np.ravel(columns).astype(np.int64)
        if rows.size == 0:
            raise FxpError(f"{name}: the matrix has no ones")
        if min(rows.min(), columns.min()) < 0 or rows.max() >= self.m or columns.max() >= self.n:
            raise FxpError(f"{name}: an entry lies outside the {self.m} × {self.n} matrix")
        positions = np.sort(rows * self.n + columns)
        repeated = positions[1:][np.diff(positions) == 0]
        if repeated.size:
            row, column = divmod(int(repeated[0]), self.n)
            raise FxpError(f"{name}: row {row}, column {column} (counting from 0) is given twice")
        self.rows = _frozen(positions // self.n)
        self.columns = _frozen(positions % self.n)
        self.check_degrees = _frozen(np.bincount(self.rows, minlength=self.m))
        self.variable_degrees = _frozen(np.bincount(self.columns, minlength=self.n))
        self.row_start = _frozen(np.concatenate([[0], np.cumsum(self.check_degrees)]))
        self.column_start = _frozen(np.concatenate([[0], np.cumsum(self.variable_degrees)]))
        self.edges_by_column = _frozen(np.argsort(self.columns, kind="stable"))

    def __repr__(self) -> str:
        return f"<Code {self.name}: {self.m} × {self.n}, {self.edges} edges>"

    @property
    def edges(self) -> int:
        return len(self.columns)

    @cached_property
    def elimination(self) -> Elimination:
        return eliminate(self.variables_of_checks(), self.checks_of_variables())

    @property
    def rank(self) -> int:
        """The rank of H over GF(2)."""
        return self.elimination.rank

    @property
    def k(self) -> int:
        return self.n - self.rank

    @property
    def rate(self) -> float:
        return self.k / self.n

    @cached_property
    def information_bits(self) -> NDArray[np.int32]:
        """The k columns that carry the message: the first k, wherever H allows it."""
        return _frozen(np.setdiff1d(np.arange(self.n), self.elimination.parity_columns))

    @cached_property
    def digest(self) -> str:
        """A hash of the matrix, independent of its name and origin."""
        numbers = np.concatenate([[self.m, self.n], self.row_start, self.columns])
        return hashlib.sha256(numbers.astype("<i8").tobytes()).hexdigest()

    def edges_of_check(self, check: int) -> slice:
        return slice(self.row_start[check], self.row_start[check + 1])

    def edges_of_variable(self, variable: int) -> NDArray[np.int32]:
        return self.edges_by_column[self.column_start[variable] : self.column_start[variable + 1]]

    def checks_of_variable(self, variable: int) -> NDArray[np.int32]:
        return self.rows[self.edges_of_variable(variable)]

    def variables_of_checks(self) -> list[list[int]]:
        return [self.columns[self.edges_of_check(check)].tolist() for check in range(self.m)]

    def checks_of_variables(self) -> list[list[int]]:
        return [self.checks_of_variable(variable).tolist() for variable in range(self.n)]

    def syndrome(self, bits: ArrayLike) -> NDArray[np.bool_]:
        """Mark the unsatisfied checks of each word, whose bits run along the last axis."""
        on_edges = np.asarray(bits, dtype=bool)[..., self.columns]
        running = np.zeros((*on_edges.shape[:-1], self.edges + 1), dtype=bool)
        np.logical_xor.accumulate(on_edges, axis=-1, out=running[..., 1:])
        return running[..., self.row_start[1:]] ^ running[..., self.row_start[:-1]]


def _frozen(values: ArrayLike) -> NDArray[np.int32]:
    array = np.array(values, dtype=np.int32)
    array.flags.writeable = False
    return array
