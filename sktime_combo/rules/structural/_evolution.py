"""Evolve reference points in parameter space, with pygad."""

import logging
from typing import Any

import numpy as np

from sktime_combo._typing import Array, IntArray
from sktime_combo.rules.structural._partition import squared_distances

_POPULATION = 60
_PARENTS = 30


def nearest(centres: Array, points: Array, count: int) -> IntArray:
    """Return the ``count`` points nearest to each centre, along a last axis."""
    # The order of the points, not rounding, settles a tie.
    distances = squared_distances(centres, points).astype(np.float32)
    return np.argsort(distances, axis=-1, kind="stable")[..., :count]


def average_weights(chosen: IntArray, n_members: int) -> Array:
    """Return the weights that average the members chosen along the last two axes."""
    return (chosen[..., np.newaxis] == np.arange(n_members)).mean(axis=(-3, -2))


def evolve(
    points: Array,
    gram: Array,
    *,
    n_centres: int,
    count: int,
    max_generations: int,
    patience: int,
    seed: int,
) -> Array:
    """Return the centres whose ``count`` nearest points, averaged, err least.

    ``gram`` holds the mean products of the members' errors, near one in size.
    """
    import pygad

    rng, shape = np.random.default_rng(seed), (-1, n_centres, points.shape[1])

    def fitness(search: Any, genomes: Array, indices: Any) -> Array:
        chosen = nearest(genomes.reshape(shape), points, count)
        weights = average_weights(chosen, len(points))
        return -((weights @ gram) * weights).sum(axis=1).round(9)

    def cross(parents: Array, size: tuple[int, int], search: Any) -> Array:
        """Take each centre whole from one of two parents."""
        pairs = parents.reshape(shape)[rng.integers(len(parents), size=(2, size[0]))]
        from_first = rng.random((size[0], n_centres, 1)) < 0.5
        return np.where(from_first, pairs[0], pairs[1]).reshape(size)

    def mutate(genomes: Array, search: Any) -> Array:
        centres = genomes.reshape(shape)
        moves = rng.random((len(centres), n_centres, 1)) < 1 / n_centres
        return np.where(moves, _move(centres, points, rng), centres).reshape(
            genomes.shape
        )

    start = points[rng.integers(len(points), size=(_POPULATION, n_centres))]
    search = pygad.GA(
        num_generations=max_generations,
        num_parents_mating=_PARENTS,
        initial_population=start.reshape(_POPULATION, -1),
        fitness_func=fitness,
        fitness_batch_size=_POPULATION,
        crossover_type=cross,
        mutation_type=mutate,
        keep_elitism=2,
        stop_criteria=f"saturate_{patience}",
        random_seed=seed,
        suppress_warnings=True,
        logger=logging.getLogger(__name__),
    )
    search.run()
    genomes = np.asarray(search.population, dtype=float)
    return genomes.reshape(shape)[fitness(search, genomes, None).argmax()]


def _move(centres: Array, points: Array, rng: np.random.Generator) -> Array:
    """Move centres towards or away from random members, inside the pool's range.

    The members show in which directions, and how far, a move changes the choice.
    """
    targets = points[rng.integers(len(points), size=centres.shape[:2])]
    size = (*centres.shape[:2], 1)
    stride = rng.choice([1.0, 0.3, 0.03], size) * rng.uniform(-0.5, 1.5, centres.shape)
    stride = np.where(rng.random(size) < 0.25, 1.0, stride)
    moved = centres + stride * (targets - centres)
    return np.clip(moved, points.min(axis=0), points.max(axis=0))
