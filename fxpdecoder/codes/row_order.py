"""The order in which a decoder takes the checks, and in which a bit adds their messages."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fxpdecoder.codes.code import Code
from fxpdecoder.codes.quasi_cyclic import find_structure
from fxpdecoder.errors import FxpError

_FORMS = '"reversed", "stride 6", or a list of all rows or of all block rows, counted from 0'


def with_row_order(code: Code, row_order: Any) -> Code:
    """Return the same code with its rows in another order. It keeps its lifting size if that still fits."""
    rows = np.argsort(_rows_in_order(code, row_order))[code.rows]
    if np.array_equal(rows, code.rows):
        return code
    # Reports and manifests name a code, and must not pass this one off as the original.
    name = f"{code.name} (rows reordered)"
    shape = code.m, code.n
    z = code.z if code.z and find_structure(shape, rows, code.columns, code.z) else None
    unsent = {"punctured": code.punctured, "shortened": code.shortened}
    return Code(shape, rows, code.columns, z=z, name=name, note=code.note, framing=code.framing, **unsent)


def edges_in_sum_order(code: Code, flooding_sum: str) -> NDArray[np.int32]:
    """Return the edges like `code.edges_by_column`, with each bit's in the order in which it adds them."""
    structure = code.quasi_cyclic if flooding_sum == "by_circulant" else None
    if structure is None or structure.interleaved:
        return code.edges_by_column
    shifts = (code.columns - code.rows) % structure.z
    return np.lexsort((shifts, code.rows // structure.z, code.columns)).astype(np.int32)


def _rows_in_order(code: Code, row_order: Any) -> NDArray:
    text = row_order.strip().lower() if isinstance(row_order, str) else ""
    blocks = np.arange(code.m).reshape(-1, rows_in_a_block(code))
    if text == "reversed":
        return blocks[::-1].ravel()
    if stride := re.fullmatch("stride[ =:]*([1-9][0-9]{0,8})", text):
        return np.argsort(np.arange(code.m) % int(stride[1]), kind="stable")
    listed = _listed(row_order)
    if len(listed) not in (code.m, len(blocks)):
        of_blocks = f" or its {len(blocks)} block rows" * (len(blocks) < code.m)
        raise FxpError(
            f"row_order lists {len(listed)} numbers, but must list the code's {code.m} rows{of_blocks}"
        )
    if missing := set(range(len(listed))) - set(listed):
        raise FxpError(f"row_order must name each of 0 to {len(listed) - 1} once, and lacks {min(missing)}")
    return np.array(listed) if len(listed) == code.m else blocks[listed].ravel()


def rows_in_a_block(code: Code) -> int:
    """Return the rows of a block row, or 1 if the code has none."""
    structure = code.quasi_cyclic
    return structure.z if structure and not structure.interleaved else 1


def _listed(row_order: Any) -> list[int]:
    if isinstance(row_order, str) and re.fullmatch(
        r"[\[(]?[0-9]{1,9}([\s,;]+[0-9]{1,9})*[\])]?", row_order.strip()
    ):
        return list(map(int, re.findall("[0-9]+", row_order)))
    values = row_order.tolist() if hasattr(row_order, "tolist") else row_order
    if isinstance(values, list | tuple | range) and all(
        isinstance(each, int | np.integer) for each in values
    ):
        return list(map(int, values))
    raise FxpError(f"row_order must be {_FORMS}; not {row_order!r:.60}")
