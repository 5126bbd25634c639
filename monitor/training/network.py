"""The stager's network in JAX, for gradients. `classifiers.stager` runs the same one in NumPy."""

import math
from collections.abc import Callable
from typing import Any, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jax.typing import ArrayLike

from monitor.classifiers.stager import weight_shapes
from monitor.stages import UNSCORED
from monitor.training.sequences import Epochs

Weights: TypeAlias = dict[str, jax.Array]

MOST_WEIGHTS = 2500
_MEMORY = 16
_LEARNING_RATE = 0.01
_WEIGHT_DECAY = 0.05


def widest_front(inputs: int) -> int:
    """Return the widest first layer that the budget allows. Fewer inputs leave room for more units."""
    front = 1
    while sum(map(math.prod, weight_shapes(inputs, front + 1, _MEMORY).values())) <= MOST_WEIGHTS:
        front += 1
    return front


@jax.jit
def logits(weights: Weights, inputs: ArrayLike) -> jax.Array:
    """Run from a blank memory. Inputs and logits go by epoch, then run."""

    def step(memory: jax.Array, drive: jax.Array) -> tuple[jax.Array, jax.Array]:
        recalled, split = memory @ weights["recurrent"], 2 * _MEMORY
        update, reset = jnp.split(jax.nn.sigmoid(drive[:, :split] + recalled[:, :split]), 2, axis=1)
        memory += update * (jnp.tanh(drive[:, split:] + reset * recalled[:, split:]) - memory)
        return memory, memory

    front = jax.nn.relu(jnp.matmul(inputs, weights["front"]) + weights["front_bias"])
    drives = front @ weights["gates"] + weights["gates_bias"]
    _, memories = jax.lax.scan(step, jnp.zeros((drives.shape[1], _MEMORY)), drives)
    return memories @ weights["output"] + weights["output_bias"]


@jax.jit
def cross_entropy(scores: jax.Array, stages: jax.Array) -> jax.Array:
    """Return the mean over the scored epochs."""
    scored = stages != UNSCORED
    losses = optax.softmax_cross_entropy_with_integer_labels(scores, jnp.maximum(stages, 0).astype(jnp.int32))
    return jnp.sum(losses * scored) / jnp.maximum(scored.sum(), 1)


def fit(draw: Callable[[], Epochs], front: int, steps: int, rng: np.random.Generator) -> Weights:
    """Train a fresh network on `steps` batches from `draw`."""
    weights = {
        name: jnp.asarray(rng.normal(0, shape[0] ** -0.5, shape) if len(shape) > 1 else np.zeros(shape))
        for name, shape in weight_shapes(draw().inputs.shape[2], front, _MEMORY).items()
    }
    schedule = optax.cosine_decay_schedule(_LEARNING_RATE, steps)
    optimiser = optax.chain(optax.clip_by_global_norm(1), optax.adamw(schedule, weight_decay=_WEIGHT_DECAY))

    @jax.jit
    def learn(weights: Weights, state: Any, inputs: jax.Array, stages: jax.Array) -> tuple[Weights, Any]:
        gradient = jax.grad(lambda trial: cross_entropy(logits(trial, inputs), stages))(weights)
        updates, state = optimiser.update(gradient, state, weights)
        return optax.apply_updates(weights, updates), state

    state = optimiser.init(weights)
    for _ in range(steps):
        batch = draw()
        weights, state = learn(weights, state, batch.inputs, batch.stages)
    return weights
