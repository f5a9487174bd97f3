"""MacKay's alist format: sizes, degrees, the checks of each bit, then the bits of each check."""

from collections import deque

from fxpdecoder.codes.code import Code
from fxpdecoder.codes.limits import require_size
from fxpdecoder.codes.matrices import NOT_BINARY
from fxpdecoder.errors import notify
from fxpdecoder.text_rows import Row, Rows


class _Numbers:
    """The numbers in order, however they are broken into lines."""

    def __init__(self, rows: Rows) -> None:
        self._rows = rows
        self._pending: deque[int] = deque()

    def take(self, count: int, what: str, low: int, high: int) -> list[int]:
        taken: list[int] = []
        while len(taken) < count:
            if not self._pending:
                self._pending.extend(self._rows.take(what).integers())
            number = self._pending.popleft()
            if not low <= number <= high:
                raise self._rows.error(f"{what} must be from {low} to {high}, not {number}")
            taken.append(number)
        return taken

    def take_list(self, count: int, what: str, high: int) -> list[int]:
        self.skip_padding()
        entries = self.take(count, what, 1, high)
        if len(set(entries)) < count:
            raise self._rows.error(f"{what} is given twice")
        return [entry - 1 for entry in entries]

    def skip_padding(self) -> bool:
        """Return whether any number is left."""
        while True:
            while self._pending and not self._pending[0]:
                self._pending.popleft()
            if self._pending or not (row := self._rows.peek()) or (row.is_prose and row.cells[0] != "0"):
                return bool(self._pending)
            self._pending.extend(self._rows.take("a row").integers())


def read_alist(rows: Rows) -> Code:
    header = rows.take("the sizes")
    sizes = header.integers()
    if len(sizes) == 3 and sizes[2] > 2:
        raise header.error(f"this alist is over GF({sizes[2]}); {NOT_BINARY}")
    if len(sizes) < 2 or sizes[2:] not in ([], [2]):
        raise header.error("an alist begins with its numbers of columns and rows")
    n, m = sizes[:2]
    require_size(m, n, where=f"line {header.line}: ")
    numbers = _Numbers(rows)
    (most_checks,) = numbers.take(1, "the largest column degree", 1, max(m, n))
    (most_bits,) = numbers.take(1, "the largest row degree", 1, max(m, n))
    third = rows.peek()
    if third and len(third.cells) <= most_checks and (len(third.cells) != n or not rows.peek(n)):
        return _read_column_lists(rows, m, n, most_checks, most_bits)

    column_degrees = numbers.take(n, "a column degree", 0, most_checks)
    row_degrees = numbers.take(m, "a row degree", 0, most_bits)
    if sum(column_degrees) != sum(row_degrees):
        raise rows.error(
            f"the row degrees add up to {sum(row_degrees)}, but the column degrees to {sum(column_degrees)}"
        )
    require_size(m, n, sum(row_degrees), where=f"line {header.line}: ")
    bits_of: list[list[int]] = [[] for _ in range(m)]
    for column, degree in enumerate(column_degrees):
        for row in numbers.take_list(degree, f"a check of column {column + 1}", m):
            bits_of[row].append(column)
            if len(bits_of[row]) > row_degrees[row]:
                raise rows.error(f"row {row + 1} is listed more often than its degree, {row_degrees[row]}")
    if not numbers.skip_padding():
        notify(
            "the alist ends without its row lists; the column lists agree with the row degrees, and are used"
        )
    else:
        for row, degree in enumerate(row_degrees):
            if sorted(numbers.take_list(degree, f"a bit of row {row + 1}", n)) != bits_of[row]:
                raise rows.error(f"the list of row {row + 1} contradicts the column lists")
        if numbers.skip_padding():
            raise rows.error("unexpected numbers after the last row's list")
    rows.finish("the last list")
    edge_rows = [row for row, bits in enumerate(bits_of) for _ in bits]
    return Code((m, n), edge_rows, [bit for bits in bits_of for bit in bits])


def _read_column_lists(rows: Rows, m: int, n: int, most_checks: int, most_bits: int) -> Code:
    """The short form has no degrees, so each list is one line."""
    edge_rows, edge_columns, row_degrees = [], [], [0] * m
    for column in range(n):
        line = rows.take(f"the checks of column {column + 1}")
        for check in _checks_on(line, m, most_checks):
            edge_rows.append(check - 1)
            edge_columns.append(column)
            row_degrees[check - 1] += 1
            if row_degrees[check - 1] > most_bits:
                raise line.error(f"row {check} is listed more often than the largest row degree, {most_bits}")
    rows.finish("the last column's list")
    return Code((m, n), edge_rows, edge_columns)


def _checks_on(line: Row, m: int, most_checks: int) -> list[int]:
    checks = line.integers()
    while checks and not checks[-1]:
        checks.pop()
    if (
        len(checks) > most_checks
        or len(set(checks)) < len(checks)
        or not all(1 <= check <= m for check in checks)
    ):
        raise line.error(f"a column's list must be at most {most_checks} different checks from 1 to {m}")
    return checks


def write_alist(code: Code) -> str:
    widths = [int(code.variable_degrees.max()), int(code.check_degrees.max())]
    lines = [[code.n, code.m], widths, code.variable_degrees.tolist(), code.check_degrees.tolist()]
    for lists, width in zip((code.checks_of_variables(), code.variables_of_checks()), widths, strict=True):
        lines += [[index + 1 for index in entries] + [0] * (width - len(entries)) for entries in lists]
    return "".join(" ".join(map(str, line)) + "\n" for line in lines)
