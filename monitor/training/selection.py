"""A genetic algorithm over subsets. A genome is one bit for each candidate."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Genome: TypeAlias = NDArray[np.bool_]

_POPULATION = 40
_ELITE = 2
_TOURNAMENT = 3
_FLIPS_PER_CHILD = 1.5


def evolve(
    cost: Callable[[Genome], float], length: int, generations: int, rng: np.random.Generator
) -> Genome:
    """Return the cheapest genome found by tournaments, uniform crossover and bit flips."""
    known: dict[bytes, float] = {}

    def ranked(genomes: list[Genome]) -> list[Genome]:
        for genome in genomes:
            if genome.tobytes() not in known:
                known[genome.tobytes()] = cost(genome)
        return sorted(genomes, key=lambda genome: known[genome.tobytes()])

    def child() -> Genome:
        mother, father = (population[rng.integers(_POPULATION, size=_TOURNAMENT).min()] for _ in range(2))
        flips = rng.random(length) < _FLIPS_PER_CHILD / length
        genome: Genome = np.where(rng.random(length) < 0.5, mother, father) ^ flips
        return genome

    population = ranked([rng.random(length) < 0.6 for _ in range(_POPULATION)])
    for _ in range(generations):
        population = ranked(population[:_ELITE] + [child() for _ in range(_POPULATION - _ELITE)])
    return population[0]
