"""The paper's example and the growth rates of its sets."""

import math
from itertools import permutations, product
from pathlib import Path

import numpy as np
from scipy.stats import norm

import fxpdecoder as fxp
from fxpdecoder.floor.linear.state_space import StateSpace
from paper import published
from paper.page import Page

EXAMPLES = Path(__file__).parents[2] / "examples"


def subgraph(links: list[tuple[int, int]], variable_degree: int) -> np.ndarray:
    """Return the parity-check matrix of an elementary set with these degree-2 checks."""
    identity = np.eye(np.max(links) + 1, dtype=int)
    shared = identity[np.array(links)].sum(axis=1)
    return np.vstack([shared, np.repeat(identity, variable_degree - shared.sum(axis=0), axis=0)])


def four_two() -> StateSpace:
    """Return the system of the paper's worked example, a (4,2) set."""
    return fxp.state_space(subgraph([(0, 1), (0, 2), (1, 2), (1, 3), (2, 3)], 3))


def equal_up_to_relabelling(system: StateSpace, theirs: dict[str, list[list[int]]]) -> bool:
    """In a simple graph, the order of the bits settles that of the states."""
    a, b, b_ex, c, d_ex = (np.array(theirs[name]) for name in ("A", "B", "B_ex", "C", "D_ex"))
    ends = list(zip(system.B.argmax(axis=1), system.C.argmax(axis=0), strict=True))
    for bits, checks in product(
        map(list, permutations(range(system.a))), map(list, permutations(range(system.b)))
    ):
        wanted = [(bits[i], bits[j]) for i, j in zip(b.argmax(axis=1), c.argmax(axis=0), strict=True)]
        if sorted(wanted) == sorted(ends):
            states = [ends.index(pair) for pair in wanted]
            orders = (states, states), (states, bits), (states, checks), (bits, states), (bits, checks)
            ours = system.A, system.B, system.B_ex, system.C, system.D_ex
            matrices = zip(ours, orders, (a, b, b_ex, c, d_ex), strict=True)
            if all(np.array_equal(matrix[np.ix_(*order)], other) for matrix, order, other in matrices):
                return True
    return False


def radius(matrix: np.ndarray) -> float:
    """Return the spectral radius: the largest magnitude of an eigenvalue."""
    return float(np.abs(np.linalg.eigvals(matrix)).max())


def code_with(pair: tuple[int, int]) -> fxp.Code:
    """Return the code in which the (a,b) sets of this pair are studied."""
    name = published.SETS[pair][0]
    return fxp.load_code(EXAMPLES / name if name.endswith(".qc") else name)


def systems_of(pair: tuple[int, int]) -> list[tuple[int, tuple[int, ...], StateSpace]]:
    """Return each structure of a class with its count and an example."""
    code = code_with(pair)
    census = fxp.find_sets(code, max_a=pair[0], max_b=pair[1], impulses=False)
    structures = next(each.structures for each in census.classes if (each.a, each.b) == pair)
    return [(each.count, each.example, fxp.state_space(code, each.example)) for each in structures]


def codeword_chances(ebn0_db: float) -> tuple[float, float]:
    """Return the model's chance for a codeword of weight 4 in a code of rate 1/2, and Q(√(2·R·w·Eb/N0))."""
    system = fxp.state_space(subgraph([(0, 1), (0, 2), (0, 3), (1, 2), (1, 3), (2, 3)], 3))
    inputs = fxp.model_inputs(fxp.Design("margulis-2640"), ebn0_db, source="discretized")
    return system.failure_probability(inputs), norm.sf(math.sqrt(2 * 0.5 * 4 * 10 ** (ebn0_db / 10)))


def write(page: Page) -> None:
    """Write the example's matrices and radii, and each set's count and growth, beside the paper's."""
    page.write("## The state-space system")
    example = four_two()
    same = page.verdict("(4,2) matrices", equal_up_to_relabelling(example, published.FOUR_TWO))
    rows = [["(4,2): A, B, B_ex, C and D_ex, up to relabelling", "", "", same]]
    for name, theirs in published.FOUR_TWO_RADII.items():
        ours = radius(getattr(example, name))
        label = f"(4,2): radius of the {name.replace('_', ' ')}"
        is_misprint = name == "line_graph" and math.isclose(ours, 1 + math.sqrt(5))
        rows.append(
            [
                label,
                f"{ours:.4f}",
                f"{theirs:.4f}",
                page.verdict(label, abs(ours - theirs) < 5e-5, is_misprint),
            ]
        )
    for pair, (name, *theirs) in published.SETS.items():
        found = page.measured(f"{pair} sets", lambda pair=pair: systems_of(pair))
        ours = [[count, round(system.spectral_radius, 4), system.imprimitivity] for count, _, system in found]
        label = f"`{name}` ({pair[0]},{pair[1]}): count, r, h"
        texts = ("{:,}, {:.4f}, {}".format(*each) for each in ours)
        rows.append(
            [
                label,
                "; ".join(texts),
                "{:,}, {:.4f}, {}".format(*theirs),
                page.verdict(label, ours == [theirs]),
            ]
        )
    ours, theirs = codeword_chances(2.8)
    label = "A codeword of weight 4 at 2.8 dB, against Q(√(2·R·w·Eb/N0))"
    rows.append([label, f"{ours:.6e}", f"{theirs:.6e}", page.verdict(label, math.isclose(ours, theirs))])
    page.table(["Quantity", "Ours", "Paper", "Equal"], rows)
    page.write("""
        The line graph of the (4,2) set is the wheel on five vertices, whose radius is 1 + √5 = 3.2361. The
        paper's 3.2316 has two digits swapped. The (5,5) set is from [another code](#the-three-gain-models).
    """)
