"""Orders of layers and of their edges that keep a layered decoder's pipeline from waiting.

The decoder reads a layer's blocks one in each cycle. From some cycles after the last read, which is the
layer's turn, it writes them in the opposite order. A block cannot be read while a write to it is due.

A layer is the list of its circulants' blocks here, in which equal blocks lie side by side.
"""

from collections.abc import Sequence
from random import Random

Layer = Sequence[int]

# More of either found nothing better on the codes of the catalogue.
_SWEEPS = 4
_MOVES = 4000
_LAYERS_IN_THE_PIPELINE = 3
"""A block that an earlier layer has written is hardly ever still under way."""


def layer_order(layers: Sequence[Layer], latency: int) -> list[int]:
    """Return the numbers of the layers in an order with few stalls, which still begins with layer 0."""
    blocks = [set(layer) for layer in layers]
    # Of k shared blocks, the one that is written last can be read last.
    waits = [[latency + len(a & b) - 1 if a & b else 0 for b in blocks] for a in blocks]
    lengths = list(map(len, layers))

    def cycles(order: list[int]) -> int:
        lap = order[-_LAYERS_IN_THE_PIPELINE:] + order
        turns = [0]
        for place, layer in enumerate(lap[1:], 1):
            turn = turns[-1] + max(lengths[layer], lengths[lap[place - 1]])
            for earlier in range(max(0, place - _LAYERS_IN_THE_PIPELINE), place):
                turn = max(turn, turns[earlier] + waits[lap[earlier]][layer])
            turns.append(turn)
        return turns[-1] - turns[-1 - len(order)]

    best = list(range(len(layers)))
    if len(layers) < _LAYERS_IN_THE_PIPELINE:
        return best
    least = cycles(best)
    # Python promises the same numbers from `random` in every version, and so the same order.
    random = Random(0).random
    for _ in range(_MOVES):
        first, last = sorted(1 + int(random() * (len(layers) - 1)) for _ in range(2))
        part = best[first : last + 1]
        changed = (part[::-1], part[1:] + part[:1], part[-1:] + part[:-1])[int(random() * 3)]
        order = best[:first] + changed + best[last + 1 :]
        if (count := cycles(order)) <= least:
            best = order
            least = count
    return best


def edge_orders(
    layers: Sequence[Layer], latency: int, frames: int = 1, only_reverse: bool = False
) -> list[list[int]]:
    """Return, for each layer, the places of its circulants in the order in which to read them.

    Args:
        layers: In the order in which they run.
        latency: The cycles from a layer's turn until its first result can be read.
        frames: How many frames take each layer, one after another.
        only_reverse: Whether a layer must keep its order of edges, but for its direction.
    """
    orders = [list(range(len(layer))) for layer in layers]
    neighbours = _neighbours(layers)
    best = list(orders)
    turns = _turns(layers, orders, latency, frames)
    least = turns[-1] - turns[0]
    for _ in range(_SWEEPS):
        for number, layer in enumerate(layers):
            room = {}
            for block, others in neighbours[number].items():
                room[block] = min(
                    _cycles_between(turns, *pair) - _depths(layers[other], orders[other])[block]
                    for other, pair in others
                )
            orders[number] = _with_least_wait(layer, orders[number], room, only_reverse)
        turns = _turns(layers, orders, latency, frames)
        if turns[-1] - turns[0] < least:
            best = list(orders)
            least = turns[-1] - turns[0]
    return best


def _with_least_wait(layer: Layer, order: list[int], room: dict[int, int], only_reverse: bool) -> list[int]:
    """The block with the least room is read last, and so written first."""
    if not only_reverse:
        return sorted(order, key=lambda place: (-room[layer[place]], layer[place], place))

    def wait(candidate: list[int]) -> int:
        return max(depth - room[block] for block, depth in _depths(layer, candidate).items())

    return min(order, order[::-1], key=wait)


def _depths(layer: Layer, order: Sequence[int]) -> dict[int, int]:
    """Return how many cycles before the turn each block is first read. Its last write is as much later."""
    return {layer[place]: depth for depth, place in enumerate(reversed(order))}


def _neighbours(layers: Sequence[Layer]) -> list[dict[int, list[tuple[int, tuple[int, int]]]]]:
    """For each layer and block, name the layers that use it before and after, each with the pair in order."""
    users: dict[int, list[int]] = {}
    for number, layer in enumerate(layers):
        for block in dict.fromkeys(layer):
            users.setdefault(block, []).append(number)
    found: list[dict[int, list[tuple[int, tuple[int, int]]]]] = [{} for _ in layers]
    for block, numbers in users.items():
        for place, number in enumerate(numbers):
            before = numbers[place - 1]
            after = numbers[(place + 1) % len(numbers)]
            found[number][block] = [(before, (before, number)), (after, (number, after))]
    return found


def _cycles_between(turns: Sequence[int], earlier: int, later: int) -> int:
    """A layer that does not come after `earlier` is in the next iteration."""
    return turns[later] - turns[earlier] + (turns[-1] - turns[0]) * (later <= earlier)


def _turns(layers: Sequence[Layer], orders: Sequence[list[int]], latency: int, frames: int) -> list[int]:
    """Return the cycle of each layer's turn in a later iteration, and then that of the next one's first."""
    depths = list(map(_depths, layers, orders))
    readable: dict[int, int] = {}
    turns = [0]
    length_before = 0
    for number in [*range(len(layers))] * 2 + [0]:
        length = len(layers[number])
        turn = turns[-1] + (frames - 1) * length_before + max(length, length_before)
        turn = max(turn, *(readable.get(block, 0) + depth for block, depth in depths[number].items()))
        readable |= {block: turn + latency + depth for block, depth in depths[number].items()}
        turns.append(turn)
        length_before = length
    return turns[-len(layers) - 1 :]
