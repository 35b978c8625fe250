"""The loss that the network learns by, and its fine-tuning. Needs PyTorch."""

from collections.abc import Mapping, Sequence

import numpy as np
import torch
from torch import Tensor

from nostradamus.models.base import FitContext
from nostradamus.models.common.torch_runtime import one_thread
from nostradamus.models.pretrained import network
from nostradamus.models.pretrained.dates import DATE_FEATURES
from nostradamus.models.pretrained.features import Inputs
from nostradamus.models.pretrained.rows import Block

BATCH = 256
PASSES = 3  # over the examples, at most
FEWEST_UPDATES, MOST_UPDATES = 10, 120  # the latter at an effort of 1
WARM_UP = 0.1  # the share of the updates over which the rate rises; it then falls to zero
DATE_RATE = 2.5e-3  # any faster, and a feast that moves would be learnt as a fixed date


def pinball(
    weights: Mapping[str, Tensor], batch: Sequence[Tensor], date_features: Tensor | None = None
) -> tuple[Tensor, float]:
    """The loss to descend, and a steadier figure to report: the mean log of the plain loss."""
    *fields, floor, target = batch
    known, target = ~target.isnan(), target.nan_to_num()
    low, middle, high = network.forward(weights, Inputs(*fields), date_features, torch.relu, torch.exp)
    loss = torch.zeros_like(target)
    for quantile, share, found in zip(network.QUANTILES, (0.6, 1.0, 0.6), (low, middle, high), strict=True):
        # Forecasts are clipped at the floor, so going under it costs nothing when the truth lies on it.
        miss = (target - torch.where(target > floor, found, torch.maximum(found, floor))) * known
        loss = loss + share * torch.maximum(quantile * miss, (quantile - 1) * miss)
    # Without this, the wildest series would take over the gradient. It depends on the history alone, so biases nothing.
    spread = (high - low).detach() + 0.3
    return (loss / spread**0.8).mean(), float((loss.detach().mean(1) + 0.02).log().mean())


def fine_tune(
    start: Mapping[str, Block],
    examples: Sequence[np.ndarray],
    rate: float,
    context: FitContext,
    random: np.random.Generator,
) -> dict[str, Block]:
    """A few small steps from ``start``, which is left as it is. More would learn the series by heart."""
    *fields, date_features = map(torch.from_numpy, examples)
    count = len(date_features)
    updates = max(FEWEST_UPDATES, min(round(MOST_UPDATES * context.effort), PASSES * count // BATCH))
    order = np.concatenate([random.permutation(count) for _ in range(-(-updates * BATCH // count))])
    with one_thread(), torch.enable_grad():
        weights = {name: torch.tensor(values, requires_grad=True) for name, values in start.items()}
        dates = torch.zeros(DATE_FEATURES, requires_grad=True)
        groups = [{"params": list(weights.values()), "peak": rate}, {"params": [dates], "peak": DATE_RATE}]
        optimiser = torch.optim.Adam(groups, betas=(0.9, 0.99), fused=True)
        weights["dates"] = dates
        for done, rows in enumerate(torch.from_numpy(order[: updates * BATCH]).split(BATCH)):
            if context.out_of_time:
                break
            pace = min((done + 1) / (WARM_UP * updates), (1 - done / updates) / (1 - WARM_UP))
            for group in optimiser.param_groups:
                group["lr"] = group["peak"] * pace
            optimiser.zero_grad()
            pinball(weights, [field[rows] for field in fields], date_features[rows])[0].backward()
            if torch.nn.utils.clip_grad_norm_(weights.values(), 1.0, foreach=True).isfinite():
                optimiser.step()
    return {name: values.detach().numpy() for name, values in weights.items()}
