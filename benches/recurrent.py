"""One epoch of the GRU encoder-decoder, beside the same network in JAX.

Both sides standardise, train on 85% of the cases with Adam, and score the rest.
JAX compiles the whole epoch into one call, and its compilation is not timed.
"""

from collections.abc import Iterator
from statistics import NormalDist
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from harness import Bench, timed
from inputs import LEVELS, pinball, read
from table import Row, loss, race

jax.config.update("jax_platforms", "cpu")

# The program's own sizes, at a lead of four periods.
PAST, PAST_WIDTH, FUTURE, FUTURE_WIDTH, STATICS, CELLS, BATCH, RATE = 12, 5, 4, 14, 2, 12, 64, 6e-3
Weights = Any


def sequences(market: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Rows of past steps, known future steps and statics, and the imbalance of each future step."""
    short, kinds = market.system_short_mw, ("load", "wind", "solar")
    usual, turn = short.shift(96), (market.index.hour * 4 + market.index.minute // 15) * np.pi / 48
    past = [short, usual, *(market[f"{kind}_mw"] - market[f"{kind}_forecast_mw"] for kind in kinds)]
    ahead = [market.day_ahead_price, *(market[f"{kind}_forecast_mw"] for kind in kinds)]
    future = [usual, *(series.diff(lag) for series in ahead for lag in (1, 4)), turn, *(wave(k * turn) for k in (1, 24) for wave in (np.sin, np.cos))]
    statics = [market.index.dayofweek >= 5, short.rolling(96).mean()]
    windows = sliding_window_view(np.column_stack([*past, *future, *statics]), PAST + FUTURE, axis=0).transpose(0, 2, 1)
    windows = windows[~np.isnan(windows).any(axis=(1, 2))]
    parts = windows[:, :PAST, :PAST_WIDTH], windows[:, PAST:, PAST_WIDTH:-STATICS], windows[:, PAST - 1, -STATICS:]
    return np.hstack([part.reshape(len(windows), -1) for part in parts]), windows[:, PAST:, 0]


def initial(rng: np.random.Generator) -> Weights:
    def dense(inputs: int, outputs: int) -> list[np.ndarray]:
        return [rng.uniform(-1, 1, (inputs, outputs)) * np.sqrt(6 / (inputs + outputs)), np.zeros(outputs)]

    units = [[dense(inputs, 3 * CELLS), dense(CELLS, 3 * CELLS)] for inputs in (PAST_WIDTH + STATICS, CELLS + FUTURE_WIDTH)]
    head = [dense(CELLS, len(LEVELS))[0], 0.7 * np.array([NormalDist().inv_cdf(level) for level in LEVELS])]
    return jax.tree.map(jnp.float32, [*units, head])


def unroll(unit: Weights, steps: jax.Array, context: jax.Array, state: jax.Array) -> tuple[jax.Array, jax.Array]:
    (w, b), (u, c) = unit

    def step(state: jax.Array, given: jax.Array) -> tuple[jax.Array, jax.Array]:
        own = state @ u + c
        reset, update = jnp.split(jax.nn.sigmoid(given[:, : 2 * CELLS] + own[:, : 2 * CELLS]), 2, axis=1)
        candidate = jnp.tanh(given[:, 2 * CELLS :] + reset * own[:, 2 * CELLS :])
        state = candidate + update * (state - candidate)
        return state, state

    inputs = jnp.concatenate([steps.swapaxes(0, 1), jnp.broadcast_to(context, (steps.shape[1], *context.shape))], axis=2)
    return jax.lax.scan(step, state, inputs @ w + b)


def forward(weights: Weights, x: jax.Array) -> jax.Array:
    encoder, decoder, (w, b) = weights
    past, future, statics = jnp.split(x, [PAST * PAST_WIDTH, x.shape[1] - STATICS], axis=1)
    state, _ = unroll(encoder, past.reshape(-1, PAST, PAST_WIDTH), statics, jnp.zeros((len(x), CELLS)))
    return unroll(decoder, future.reshape(-1, FUTURE, FUTURE_WIDTH), state, state)[1].swapaxes(0, 1) @ w + b


def summed_loss(weights: Weights, x: jax.Array, y: jax.Array) -> jax.Array:
    miss = y[..., None] - forward(weights, x)
    return jnp.maximum(LEVELS * miss, (LEVELS - 1) * miss).sum()


@jax.jit
def epoch(weights: Weights, x: jax.Array, y: jax.Array, batches: jax.Array) -> tuple[Weights, jax.Array]:
    def adam(carried: Any, batch: jax.Array) -> tuple[Any, None]:
        weights, first, second, count = carried
        slopes = jax.grad(summed_loss)(weights, x[batch], y[batch])
        first = jax.tree.map(lambda moment, slope: 0.9 * moment + 0.1 * slope, first, slopes)
        second = jax.tree.map(lambda moment, slope: 0.999 * moment + 0.001 * slope**2, second, slopes)
        rate = RATE * jnp.sqrt(1 - 0.999**count) / (1 - 0.9**count)
        return (jax.tree.map(lambda w, m, v: w - rate * m / (jnp.sqrt(v) + 1e-7), weights, first, second), first, second, count + 1), None

    zeros = jax.tree.map(jnp.zeros_like, weights)
    weights = jax.lax.scan(adam, (weights, zeros, zeros, 1.0), batches)[0][0]
    return weights, summed_loss(weights, x[batches.size :], y[batches.size :])


def gru(bench: Bench) -> Iterator[Row]:
    rows, outcomes = sequences(read(bench.markets / "be-2023/market.csv").join(read(bench.markets / "be-2023/system.csv")))
    # 85% of these are whole batches, so both sides take the same steps.
    count = bench.size(6, 1) * 20 * BATCH
    x, y, unseen, truth = rows[:count], outcomes[:count], rows[count : 2 * count], outcomes[count : 2 * count]
    centre, spread = x.mean(axis=0), x.std(axis=0)

    def scaled(rows: np.ndarray) -> np.ndarray:
        return ((rows - centre) / spread).clip(-6, 6).astype(np.float32)

    def fit(seed: int) -> Weights:
        batches = np.random.default_rng(seed).permutation(count * 85 // 100).reshape(-1, BATCH)
        return jax.block_until_ready(epoch(starts[seed], scaled(x), ((y - y.mean()) / y.std()).astype(np.float32), batches))[0]

    # One epoch's loss depends on the first weights, so each side's is a mean over seeds.
    starts = [initial(np.random.default_rng(seed)) for seed in range(5)]
    predict = jax.jit(forward)
    theirs = np.mean([pinball(y.mean() + y.std() * np.array(predict(fit(seed), scaled(unseen))), truth) for seed in range(len(starts))])
    seconds, _ = timed(lambda: fit(0))
    shape = {"past_steps": PAST, "past_width": PAST_WIDTH, "future_steps": FUTURE, "future_width": FUTURE_WIDTH}
    ours = bench.inner("gru", {"x": x, "y": y, "unseen": unseen, "settings": [shape, CELLS, RATE, len(starts)]})
    own = np.mean([pinball(np.reshape(fans, (len(unseen), FUTURE, -1)), truth) for fans in ours["fans"]])
    accuracy = loss("pinball", float(own), float(theirs))
    yield race(f"GRU encoder-decoder, one epoch of {count:,} cases", ours["seconds"], "JAX, compiled,", seconds, 3, accuracy)
