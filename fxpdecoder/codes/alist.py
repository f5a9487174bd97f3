"""MacKay's alist format: sizes, degrees, the checks of each bit, then the bits of each check."""

from fxpdecoder.codes.code import Code
from fxpdecoder.errors import FxpError


class _Numbers:
    """The file's numbers in order, each with its line."""

    def __init__(self, text: str, path: str) -> None:
        self._path = path
        self._words = [
            (number, word)
            for number, line in enumerate(text.split("\n"), 1)
            for word in line.partition("#")[0].split()
        ]
        self._position = 0
        self._line = 1

    def error(self, cause: str) -> FxpError:
        return FxpError(f"{self._path}, line {self._line}: {cause}")

    def take(self, what: str, low: int, high: int) -> int:
        if self._position == len(self._words):
            raise self.error(f"the file ends where {what} should follow")
        self._line, word = self._words[self._position]
        self._position += 1
        if not (word.isascii() and word.isdigit() and len(word) < 12 and low <= int(word) <= high):
            raise self.error(f"{what} must be a whole number from {low} to {high}, not {word!r}")
        return int(word)

    def take_list(self, what: str, length: int, high: int) -> list[int]:
        entries = [self.take(what, 1, high) - 1 for _ in range(length)]
        while self._position < len(self._words) and self._words[self._position][1] == "0":
            self._position += 1
        if len(set(entries)) < length:
            raise self.error(f"{what} is given twice")
        return entries

    def finish(self) -> None:
        if self._position < len(self._words):
            self._line, word = self._words[self._position]
            raise self.error(f"unexpected {word!r} after the last row")


def parse_alist(text: str, path: str, name: str) -> Code:
    numbers = _Numbers(text, path)
    n, m = numbers.take("the number of bits", 1, 2**24), numbers.take("the number of checks", 1, 2**24)
    most_checks = numbers.take("the largest column degree", 1, m)
    most_bits = numbers.take("the largest row degree", 1, n)
    column_degrees = [numbers.take("a column degree", 0, most_checks) for _ in range(n)]
    row_degrees = [numbers.take("a row degree", 0, most_bits) for _ in range(m)]
    rows: list[set[int]] = [set() for _ in range(m)]
    for column, degree in enumerate(column_degrees):
        for row in numbers.take_list(f"a check of column {column + 1}", degree, m):
            rows[row].add(column)
    for row, degree in enumerate(row_degrees):
        if set(numbers.take_list(f"a bit of row {row + 1}", degree, n)) != rows[row]:
            raise numbers.error(f"row {row + 1} contradicts the column lists")
    numbers.finish()
    edge_rows = [row for row, bits in enumerate(rows) for _ in bits]
    return Code((m, n), edge_rows, [bit for bits in rows for bit in bits], name=name)


def format_alist(code: Code) -> str:
    widths = [int(code.variable_degrees.max()), int(code.check_degrees.max())]
    lines = [[code.n, code.m], widths, code.variable_degrees.tolist(), code.check_degrees.tolist()]
    for lists, width in zip((code.checks_of_variables(), code.variables_of_checks()), widths, strict=True):
        lines += [[index + 1 for index in entries] + [0] * (width - len(entries)) for entries in lists]
    return "".join(" ".join(map(str, line)) + "\n" for line in lines)
