"""One table of words, written twice: in hexadecimal for `$readmemh`, and in decimal for VHDL's textio."""

import hashlib
from dataclasses import dataclass
from pathlib import Path

from fxpdecoder.arithmetic.words import Words
from fxpdecoder.files import write_file


@dataclass(frozen=True)
class Table:
    name: str
    rows: Words
    bits: int
    signed: bool = True


@dataclass(frozen=True)
class StoredTable:
    """A table's entry in the manifest."""

    hex: str
    """One word on each line, row after row; two's complement in `bits`."""
    text: str
    """One row on each line."""
    rows: int
    columns: int
    bits: int
    signed: bool
    sha256: dict[str, str]


def write_table(folder: Path, stem: str, table: Table) -> StoredTable:
    digits, codes = -(-table.bits // 4), table.rows & (1 << table.bits) - 1
    texts = {
        "hex": "".join(f"{code:0{digits}x}\n" for code in codes.ravel().tolist()),
        "text": "".join(" ".join(map(str, row)) + "\n" for row in table.rows.tolist()),
    }
    names = {"hex": f"{stem}.hex", "text": f"{stem}.txt"}
    for style, text in texts.items():
        write_file(folder / names[style], text)
    digests = {style: hashlib.sha256(text.encode()).hexdigest() for style, text in texts.items()}
    rows, columns = table.rows.shape
    return StoredTable(names["hex"], names["text"], rows, columns, table.bits, table.signed, digests)
