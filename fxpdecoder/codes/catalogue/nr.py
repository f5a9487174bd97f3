"""The codes of 5G NR (3GPP TS 38.212): mother codes by lifting size, and rate-matched blocks."""

import numpy as np
from numpy.typing import NDArray

from fxpdecoder.codes.catalogue.entries import Entry, Family, shift_table
from fxpdecoder.codes.code import Code
from fxpdecoder.codes.framing import Framing, NrBlock
from fxpdecoder.codes.quasi_cyclic import QuasiCyclic, block_bits
from fxpdecoder.errors import FxpError, require_integer

NR_PUNCTURED_BLOCKS = 2
# Information and parity block columns of each base graph.
_BLOCKS = {1: (22, 46), 2: (10, 42)}
_CORE_BLOCKS = 4
_SET_OF_Z = {
    base << power: index for index, base in enumerate((2, 3, 5, 7, 9, 11, 13, 15)) for power in range(8)
}
_SIZES = sorted(z for z in _SET_OF_Z if z <= 384)
# Section 5.2.2: the information blocks that base graph 2 fills, for a k up to each size.
_FILLED_BLOCKS_OF_GRAPH_2 = {192: 6, 560: 8, 640: 9}
# Table 5.4.2.1-2: the block of the circular buffer at which each redundancy version begins.
_STARTS = {1: (0, 17, 33, 56), 2: (0, 13, 25, 43)}
# Far beyond what a cell schedules. It bounds the memory that a name can ask for.
_MOST_COPIES = 128


def family() -> Family:
    """Return the mother codes, for the catalogue."""
    return Family(
        "5G NR (3GPP TS 38.212), by base graph and lifting size",
        [nr_entry(graph, z) for graph in _BLOCKS for z in _SIZES],
        "Append -pN to keep N parity blocks, from 4 to 46 (bg1) or 42 (bg2): nr-bg1-z384-p24 has rate 1/2. "
        "A name like nr-bg2-k500-e1000 is a rate-matched block of k message bits, sent as e bits.",
    )


def nr_set_index(z: int) -> int:
    """Return which of a base graph's eight sets of shifts belongs to this lifting size."""
    if z not in _SIZES:
        raise FxpError(f"5G NR has no lifting size {z}; choose from {', '.join(map(str, _SIZES))}")
    return _SET_OF_Z[z]


def nr_entry(graph: int, z: int, parity_blocks: int | None = None) -> Entry:
    """Return a mother code. `parity_blocks` keeps only so many block rows, for a higher rate."""
    information, all_parity = _BLOCKS[graph]
    name = f"nr-bg{graph}-z{z}" + ("" if parity_blocks is None else f"-p{parity_blocks}")
    parity = all_parity if parity_blocks is None else parity_blocks
    nr_set_index(z)
    punctured = range(NR_PUNCTURED_BLOCKS * z)
    require_integer(f"the number of parity blocks of base graph {graph}", parity, _CORE_BLOCKS, all_parity)

    def build() -> Code:
        return Code.lifted(_structure(graph, z, np.arange(parity)), punctured=punctured)

    n = (information + parity) * z
    return Entry(name, n, information * z, n - len(punctured), build)


def block_entry(block: NrBlock) -> Entry:
    """Return a rate-matched block. It drops each parity block of which no bit is sent, with its checks."""
    graph, k, e, _ = block
    name = f"nr-bg{graph}-k{k}-e{e}"
    information, _ = _BLOCKS[graph]
    most_k = information * _SIZES[-1]
    if not 1 <= k <= most_k:
        raise FxpError(
            f"{name}: k must be from 1 to {most_k}, which is the most that base graph {graph} holds"
        )
    z = _lifting_size(graph, k)
    fillers = np.arange(k, information * z)
    buffer = _circular_buffer(block, z, fillers)
    require_integer(f"{name}: e", e, 1, _MOST_COPIES * len(buffer))
    selected = np.resize(buffer, e)
    columns = np.union1d(np.arange(information + _CORE_BLOCKS), selected // z)
    selected = np.searchsorted(block_bits(columns, z), selected).astype(np.int32)
    n = len(columns) * z

    def build() -> Code:
        structure = _structure(graph, z, columns[information:] - information)
        punctured = np.setdiff1d(np.arange(n), np.append(selected, fillers))
        framing = Framing(selected, block=block)
        return Code.lifted(structure, punctured=punctured, shortened=fillers, framing=framing)

    return Entry(name, n, k, e, build)


def _lifting_size(graph: int, k: int) -> int:
    filled, _ = _BLOCKS[graph]
    if graph == 2:
        filled = next((blocks for most, blocks in _FILLED_BLOCKS_OF_GRAPH_2.items() if k <= most), filled)
    return next(z for z in _SIZES if filled * z >= k)


def _circular_buffer(block: NrBlock, z: int, fillers: NDArray) -> NDArray:
    """Return one turn through the mother code's bits, from where the redundancy version begins."""
    bits = np.arange(NR_PUNCTURED_BLOCKS * z, sum(_BLOCKS[block.graph]) * z)
    turned = np.roll(bits, -_STARTS[block.graph][block.rv] * z)
    return turned[~np.isin(turned, fillers)]


def _structure(graph: int, z: int, rows: NDArray) -> QuasiCyclic:
    """Return the ascending block `rows`, with the information blocks and each row's own parity block."""
    information, _ = _BLOCKS[graph]
    table = np.array(shift_table("nr")[f"bg{graph}"].split(), int).reshape(-1, 10)
    row, column, shift = table[np.isin(table[:, 0], rows)][:, [0, 1, 2 + nr_set_index(z)]].T
    columns = np.append(np.arange(information), information + rows)
    circulants = np.column_stack([np.searchsorted(rows, row), np.searchsorted(columns, column), shift])
    return QuasiCyclic(z, (len(rows), len(columns)), circulants)
