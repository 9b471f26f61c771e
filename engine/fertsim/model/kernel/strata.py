"""Stratified draws: what is drawn once for each woman comes from scrambled Sobol sequences.

Woman i takes point i // 32 of scramble i % 32, so a lane is a scramble and her draws do not depend on the
run's size. Each draw is uniform, and the scrambles are independent: their spread gives the standard errors.
"""

from typing import Any

import numpy as np

from fertsim.model.kernel.compiler import compiled
from fertsim.model.kernel.lanes import LANES, PLACES, load, lowest_bit, reversed_bits, store
from fertsim.model.kernel.streams import word_halves

SCRAMBLES = LANES
BITS = 32
SEQUENCE = SCRAMBLES << BITS  # women, after whom come new scrambles. No run has so many.
SCRAMBLE_WORD = 6
# Even multipliers for Laine and Karras' hash, as Vegdahl (2021) chose them.
MIXERS = (0x05526C56, 0x53A22864)
# After the first dimension, the primitive polynomials and first direction numbers of Joe and Kuo (2008).
_DIMENSIONS = (
    (0b11, (1,)),
    (0b111, (1, 3)),
    (0b1011, (1, 3, 1)),
    (0b1101, (1, 1, 1)),
    (0b10011, (1, 1, 3, 3)),
    (0b11001, (1, 3, 5, 13)),
    (0b100101, (1, 1, 5, 5, 17)),
    (0b101001, (1, 1, 5, 5, 5)),
)


def _directions(polynomial: int, first: tuple[int, ...]) -> list[int]:
    """Return one dimension's direction numbers, by Sobol's recurrence from the first few."""
    numbers = list(first)
    degree = len(first)
    while len(numbers) < BITS:
        following = numbers[-degree]
        for back in range(1, degree + 1):
            following ^= (polynomial >> degree - back & 1) * numbers[-back] << back
        numbers.append(following)
    return numbers


# With their bits reversed, which is how the hash takes them.
DIRECTIONS = np.array(
    [
        [int(f"{number:0{place + 1}b}"[::-1], 2) for place, number in enumerate(numbers)]
        for numbers in [[1] * BITS, *(_directions(*each) for each in _DIMENSIONS)]
    ],
    np.uint32,
)
DIMENSIONS = len(DIRECTIONS)


@compiled
def stratify(draws: Any, key: Any, first: int, size: int, dimension: int) -> None:
    """Fill `draws` with 32 bits of one dimension for each woman of a block."""
    seeds = load(PLACES, 0) + (first // SEQUENCE * SEQUENCE + dimension * SCRAMBLES)
    shift, multiplier = word_halves(key, seeds, SCRAMBLE_WORD)
    directions = DIRECTIONS[dimension]
    index = first % SEQUENCE // SCRAMBLES
    point = 0
    for bit in range(BITS):  # points are in the order of a Gray code, so the next is one step away
        point ^= directions[bit] * ((index ^ index >> 1) >> bit & 1)
    for i in range(0, size, LANES):
        # Each bit is changed only by those below it, so reversed this is Owen's nested scramble.
        scrambled = (shift + point) * (multiplier | 1)
        scrambled ^= scrambled * MIXERS[0]
        scrambled ^= scrambled * MIXERS[1]
        store(draws, i, reversed_bits(scrambled))
        index += 1
        point ^= directions[lowest_bit(index) % BITS]
