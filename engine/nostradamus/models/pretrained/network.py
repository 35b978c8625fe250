"""The network: a trunk reads each history once, and a light head turns that into quantiles for each step."""

from collections.abc import Callable, Mapping
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from nostradamus.models.pretrained.features import Inputs
from nostradamus.models.pretrained.rows import Block

WEIGHTS = Path(__file__).with_name("weights.npz")
QUANTILES = (0.1, 0.5, 0.9)
BLOCKS = 3

Tensor = Any  # a NumPy array when forecasting, a PyTorch tensor when training


@cache
def load(path: Path = WEIGHTS) -> dict[str, Block]:
    with np.load(path, allow_pickle=False) as stored:
        return {name: stored[name].astype(np.float32) for name in stored.files}


def _relu(values: Block) -> Block:
    return np.maximum(values, 0)


def forward(
    weights: Mapping[str, Tensor],
    inputs: Inputs,
    dates: Tensor = None,
    relu: Callable[[Tensor], Tensor] = _relu,
    exp: Callable[[Tensor], Tensor] = np.exp,
) -> tuple[Tensor, Tensor, Tensor]:
    """The QUANTILES, each by series and step. Training runs this same function, with PyTorch's ``relu`` and ``exp``.

    ``dates`` are the steps' dates, for which fine-tuned weights have effects, in widths of the band.
    """

    def layer(name: str, values: Tensor) -> Tensor:
        result = values @ weights[name]
        result += weights[f"{name}_bias"]
        return result

    count, steps = inputs.base.shape
    state = layer("read", inputs.context)
    for block in range(BLOCKS):
        state = state + layer(f"mix{block}", relu(layer(f"think{block}", state)))
    step = layer("step", inputs.ahead.reshape(count * steps, -1)).reshape(count, steps, -1)
    hidden = relu(step * (1 + layer("gain", state))[:, None] + layer("offset", state)[:, None])
    hidden = hidden.reshape(count * steps, -1)
    hidden = hidden + relu(layer("head", hidden))
    gates = layer("gates", hidden).reshape(count, steps, -1)
    shape = layer("shape", hidden).reshape(count, steps, -1)
    below, above = exp(shape[..., 0].clip(-7, 7)), exp(shape[..., 1].clip(-7, 7))
    middle = inputs.base + (gates * inputs.guesses).sum(-1) / 4 + shape[..., 2] * (below + above) / 4
    if dates is not None:
        middle = middle + weights["dates"][dates].sum(-1) * (below + above)
    return middle - below, middle, middle + above
