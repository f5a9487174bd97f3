"""A binary LDPC code: the Tanner graph of one parity-check matrix, and which of its bits are sent."""

import hashlib
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import csr_array

from fxpdecoder.codes.bit_lists import parse_bits
from fxpdecoder.codes.elimination import Elimination, eliminate
from fxpdecoder.codes.framing import Framing
from fxpdecoder.codes.limits import MOST_NODES, require_size
from fxpdecoder.codes.quasi_cyclic import QuasiCyclic, find_structure
from fxpdecoder.errors import FxpError, require_choice, require_integer


class Code:
    """An immutable m × n parity-check matrix H, and which of its bits are sent.

    A row of H is a check, a column is a bit (or variable), and each one is an edge of the Tanner graph.
    Edges, and all arrays with an entry for each edge, run row by row in ascending column order. Everything
    counts from 0. Two codes are equal if their matrices and their unsent bits are. To get a code from a
    name, a file or an array, use `load_code`.

    Args:
        shape: (m, n), the numbers of checks and bits.
        rows: The row of each one, in any order.
        columns: The column of each one, in the order of `rows`.
        punctured: Bits that are not sent, and reach the decoder as 0. A list, or text like "0-53,100".
        shortened: Bits that are always 0, are not sent, and reach the decoder as known. Given likewise.
        z: The lifting size of a quasi-cyclic matrix. By default it is the largest that fits.
        name: What messages and reports call the code.
        note: A remark that `code_info` passes on, such as a doubt about the source.
        framing: How a standard sends the bits. The catalogue sets it for 5G blocks and for CCSDS C2.

    Attributes:
        m: The number of checks, dependent ones included.
        n: The number of bits, unsent ones included.
        name: As given.
        note: As given.
        framing: As given.
        rows: The check of each edge.
        columns: The bit of each edge.
        check_degrees: The number of edges of each check.
        variable_degrees: The number of edges of each bit.
        row_start: Each check's first edge, and at the end the number of edges.
        edges_by_column: The edges, sorted by their bit and then by their check.
        column_start: Where each bit begins in `edges_by_column`, and at the end the number of edges.
        punctured: The punctured bits, ascending.
        shortened: The shortened bits, ascending.
        sent: The bits that cross the channel, ascending.
        selected: The bits of a frame in their order, before any interleaver. Usually these are `sent`.

    Raises:
        FxpError: If a one is outside the matrix or given twice, the matrix is empty or too large, a bit is
            both punctured and shortened, no bit is sent, or H is not made of circulants of size `z`.

    Example:
        >>> code = fxp.Code((2, 3), [0, 0, 1, 1], [0, 1, 1, 2], punctured=[0])
        >>> code.k, code.rate, code.sent.tolist()
        (1, 0.5, [1, 2])
    """

    def __init__(
        self,
        shape: tuple[int, int],
        rows: ArrayLike,
        columns: ArrayLike,
        *,
        punctured: Any = (),
        shortened: Any = (),
        z: int | None = None,
        name: str = "code",
        note: str = "",
        framing: Framing | None = None,
    ) -> None:
        self.m, self.n = _checked_shape(shape)
        if not isinstance(name, str) or not isinstance(note, str):
            raise FxpError(f"name and note must be text, not {name!r} and {note!r}")
        if z is not None:
            require_integer("z", z, 1, MOST_NODES)
        self.name = name
        self.note = note
        self._z = z
        row_indices = as_array(rows, "rows").ravel()
        column_indices = as_array(columns, "columns").ravel()
        require_size(self.m, self.n, len(row_indices))
        positions = _sorted_positions(self.m, self.n, row_indices, column_indices)
        self.rows = _frozen(positions // self.n)
        self.columns = _frozen(positions % self.n)
        self.check_degrees = _frozen(np.bincount(self.rows, minlength=self.m))
        self.variable_degrees = _frozen(np.bincount(self.columns, minlength=self.n))
        self.row_start = _frozen(np.concatenate([[0], np.cumsum(self.check_degrees)]))
        self.column_start = _frozen(np.concatenate([[0], np.cumsum(self.variable_degrees)]))
        self.edges_by_column = _frozen(np.argsort(self.columns, kind="stable"))

        self.punctured = _frozen(parse_bits(punctured, self.n, "punctured"))
        self.shortened = _frozen(parse_bits(shortened, self.n, "shortened"))
        self.sent = _frozen(np.setdiff1d(np.arange(self.n), np.append(self.punctured, self.shortened)))
        if len(both := np.intersect1d(self.punctured, self.shortened)):
            raise FxpError(f"bit {both[0]} is both punctured and shortened")
        if not len(self.sent):
            raise FxpError("every bit is punctured or shortened, so nothing is sent")
        if not isinstance(framing, Framing | None):
            raise FxpError(f"framing must be that of another code, not {framing!r:.60}")
        self.framing = framing or Framing()
        self.selected = self.sent if self.framing.selected is None else _frozen(self.framing.selected)
        if not np.array_equal(np.setdiff1d(self.selected, self.shortened), self.sent):
            raise FxpError(
                "its standard fixes which bits are sent, so it takes no other punctured or shortened bits"
            )
        if z is not None and self.quasi_cyclic is None:
            raise FxpError(f"the {self.m} × {self.n} matrix is not made of circulants of size z = {z}")

    @classmethod
    def lifted(cls, structure: QuasiCyclic, **details: Any) -> "Code":
        """Return the code that a set of circulants makes.

        Args:
            structure: The circulants, such as another code's `quasi_cyclic`.
            **details: Any of `punctured`, `shortened`, `name`, `note` and `framing`.
        """
        return cls(structure.shape, *structure.ones(), z=structure.z, **details)

    def replace(self, *, transposed: bool = False, **changes: Any) -> "Code":
        """Return a copy with some of the constructor's keywords changed.

        Args:
            transposed: Exchange checks and bits. This drops the punctured and shortened bits.
            **changes: Any of `punctured`, `shortened`, `z`, `name`, `note` and `framing`.

        Raises:
            FxpError: For another keyword, or a value that the constructor refuses.

        Example:
            >>> fxp.load_code("tanner-155").replace(shortened="0-9").k
            54
        """
        for key in changes:
            require_choice("keyword", key, ("punctured", "shortened", "z", "name", "note", "framing"))
        details: dict[str, Any] = {"z": self._z, "name": self.name, "note": self.note}
        if transposed:
            return Code((self.n, self.m), self.columns, self.rows, **details | changes)
        details |= {"punctured": self.punctured, "shortened": self.shortened, "framing": self.framing}
        return Code((self.m, self.n), self.rows, self.columns, **details | changes)

    def __repr__(self) -> str:
        return f"<Code {self.name}: {self.m} × {self.n}, {self.edges} edges>"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Code) and self.digest == other.digest

    def __hash__(self) -> int:
        return hash(self.digest)

    @property
    def edges(self) -> int:
        """The number of ones in H."""
        return len(self.columns)

    @property
    def frame(self) -> NDArray[np.int32]:
        """The bit at each place of a frame, in the order in which the places cross the channel."""
        return self.framing.interleaved(self.selected)

    @property
    def for_encoding(self) -> "Code":
        """The code with any further checks that its standard's encoder obeys."""
        return self._with_encoder_checks if self.framing.encoder_checks else self

    @cached_property
    def _with_encoder_checks(self) -> "Code":
        further = self.framing.encoder_checks
        rows = np.repeat(self.m + np.arange(len(further)), list(map(len, further)))
        columns = np.concatenate([self.columns, *further])
        return Code(
            (self.m + len(further), self.n), np.append(self.rows, rows), columns, shortened=self.shortened
        )

    @cached_property
    def elimination(self) -> Elimination:
        """The encoder's plan for solving for the parity bits of `for_encoding`, without shortened columns."""
        if self.framing.encoder_checks:
            return self.for_encoding.elimination
        if not len(self.shortened):
            return self._whole_elimination
        gone = set(self.shortened.tolist())
        rows = [[bit for bit in bits if bit not in gone] for bits in self.variables_of_checks()]
        return eliminate(
            rows, [[] if bit in gone else checks for bit, checks in enumerate(self.checks_of_variables())]
        )

    @cached_property
    def _whole_elimination(self) -> Elimination:
        return eliminate(self.variables_of_checks(), self.checks_of_variables())

    @property
    def rank(self) -> int:
        """The rank of H over GF(2)."""
        return self._whole_elimination.rank

    @property
    def k(self) -> int:
        """The number of information bits: those that are not shortened, less the independent checks."""
        return self.n - len(self.shortened) - self.elimination.rank

    @property
    def rate(self) -> float:
        """Information bits for each bit that is sent."""
        return self.k / len(self.selected)

    @cached_property
    def information_bits(self) -> NDArray[np.int32]:
        """The k columns that carry the message: the first that are not shortened, wherever H allows it."""
        return _frozen(
            np.setdiff1d(np.arange(self.n), np.append(self.elimination.parity_columns, self.shortened))
        )

    @cached_property
    def core_checks(self) -> NDArray[np.int32]:
        """The checks that have no bit of degree 1. In a 5G code, they are the first four block rows."""
        return _frozen(np.setdiff1d(self.rows, self.rows[self.variable_degrees[self.columns] == 1]))

    @cached_property
    def quasi_cyclic(self) -> QuasiCyclic | None:
        """The circulants of the given size z, or else of the largest size that H is made of."""
        return find_structure((self.m, self.n), self.rows, self.columns, self._z)

    @property
    def z(self) -> int | None:
        """The lifting size, or None if H is not quasi-cyclic."""
        return self.quasi_cyclic.z if self.quasi_cyclic else None

    @cached_property
    def digest(self) -> str:
        """A hash of the matrix, its unsent bits and its frame, independent of its name and origin."""
        sizes = [self.m, self.n, len(self.punctured)]
        numbers = np.concatenate([sizes, self.row_start, self.columns, self.punctured, self.shortened])
        if self.framing.encoder_checks or not np.array_equal(self.frame, self.sent):
            numbers = np.concatenate([numbers, [-1], self.frame, *self.framing.encoder_checks])
        return hashlib.sha256(numbers.astype("<i8").tobytes()).hexdigest()

    def matrix(self) -> csr_array:
        """Return H as a SciPy sparse array."""
        return csr_array((np.ones(self.edges, np.int32), (self.rows, self.columns)), shape=(self.m, self.n))

    def edges_of_check(self, check: int) -> slice:
        """Return the check's edges, as a slice of any array with an entry for each edge."""
        return slice(self.row_start[check], self.row_start[check + 1])

    def edges_of_variable(self, variable: int) -> NDArray[np.int32]:
        """Return the numbers of the bit's edges, in ascending order of their checks."""
        return self.edges_by_column[self.column_start[variable] : self.column_start[variable + 1]]

    def checks_of_variable(self, variable: int) -> NDArray[np.int32]:
        """Return the checks that the bit takes part in, ascending."""
        return self.rows[self.edges_of_variable(variable)]

    def variables_of_checks(self) -> list[list[int]]:
        """Return a list for each check, of its bits in ascending order."""
        return _split(self.columns, self.row_start)

    def checks_of_variables(self) -> list[list[int]]:
        """Return a list for each bit, of its checks in ascending order."""
        return _split(self.rows[self.edges_by_column], self.column_start)

    def syndrome(self, bits: ArrayLike) -> NDArray[np.bool_]:
        """Mark the checks that a word leaves unsatisfied.

        Args:
            bits: One word of n bits, or an array of words along its last axis. Anything but 0 counts as 1.

        Returns:
            An array like `bits`, with m flags in place of each word. A codeword has none set.

        Raises:
            FxpError: If the last axis is not n numbers.

        Example:
            >>> fxp.load_code([[1, 1, 0], [0, 1, 1]]).syndrome([1, 1, 0]).tolist()
            [False, True]
        """
        words = as_array(bits, "bits")
        if words.shape[-1:] != (self.n,) or words.dtype.kind not in "biufO":
            raise FxpError(f"a word must be {self.n} bits; got shape {words.shape} and type {words.dtype}")
        words = words.astype(bool, copy=False)
        # Sums of bytes wrap around, which keeps their parity.
        sums = self._byte_matrix @ words.reshape(-1, self.n).T.view(np.uint8)
        return (sums.T & 1).astype(bool).reshape(*words.shape[:-1], self.m)

    @cached_property
    def _byte_matrix(self) -> csr_array:
        return self.matrix().astype(np.uint8)


def as_array(values: Any, what: str) -> NDArray:
    """Return the values as an array, or refuse lists of different lengths."""
    try:
        return np.asarray(values)
    except (ValueError, TypeError):
        raise FxpError(f"{what} must be an array of numbers, but its rows differ in length") from None


def _checked_shape(shape: Any) -> tuple[int, int]:
    try:
        m, n = shape
        if int(m) == m and int(n) == n:
            return int(m), int(n)
    except (TypeError, ValueError, OverflowError):
        pass
    raise FxpError(f"shape must be two whole numbers, the checks and the bits; not {str(shape)[:60]!r}")


def _sorted_positions(m: int, n: int, rows: NDArray, columns: NDArray) -> NDArray[np.int64]:
    if rows.size == 0:
        raise FxpError("the matrix has no ones")
    if rows.shape != columns.shape or not {rows.dtype.kind, columns.dtype.kind} <= set("iu"):
        raise FxpError("rows and columns must be whole numbers, and equally many")
    if min(rows.min(), columns.min()) < 0 or rows.max() >= m or columns.max() >= n:
        raise FxpError(f"an entry lies outside the {m} × {n} matrix")
    positions = np.sort(rows.astype(np.int64) * n + columns.astype(np.int64))
    if len(repeated := positions[1:][np.diff(positions) == 0]):
        row, column = divmod(int(repeated[0]), n)
        raise FxpError(f"row {row}, column {column} (counting from 0) is given twice")
    return positions


def _split(values: NDArray, starts: NDArray) -> list[list[int]]:
    flat = values.tolist()
    return [flat[first:end] for first, end in pairwise(starts.tolist())]


def _frozen(values: ArrayLike) -> NDArray[np.int32]:
    array = np.array(values, dtype=np.int32)
    array.flags.writeable = False
    return array
