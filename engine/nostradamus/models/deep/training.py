"""The one trainer: AdamW on the absolute error, stopped early on the latest windows.

The end of each series is held back, and a moving average of the weights is checked on it. The best weights then settle
on all the data. Every series is drawn equally often, and its later windows more often.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor, nn

from nostradamus.models.base import Array, FitContext
from nostradamus.models.common.windows import Positions, favour_recent
from nostradamus.models.deep.networks import Network
from nostradamus.models.deep.settings import Settings
from nostradamus.models.deep.windows import Windows

BASE_UPDATES = 40
UPDATES_PER_ROOT = 3.5  # of the number of values
MOST_VALUES = 250_000  # more than this earn no longer training
USUAL_WORK = 8e6  # multiplications in an update; a more expensive network gets fewer updates
FEWEST_UPDATES = 10
CHECKS = 12
PATIENCE = 4  # checks without a gain
SETTLING = 0.3  # the share of the updates that come last, on all the data, at a falling rate
MOST_CHECKED = 1024  # windows, or fewer if they are long
MOST_CHECKED_VALUES = 500_000
CUT_AT_ONCE = 60_000  # values, so that several small batches share the cost of cutting
WARM_UP = 0.03  # the share of the first updates over which the rate rises
WEIGHT_DECAY = 0.05


def tensors(arrays: Sequence[Array], device: torch.device) -> list[Tensor]:
    return [torch.from_numpy(array.astype(np.float32)).to(device) for array in arrays]


def planned_updates(values: int, work: float, effort: float) -> int:
    updates = BASE_UPDATES + UPDATES_PER_ROOT * math.sqrt(min(values, MOST_VALUES))
    return max(FEWEST_UPDATES, round(effort * updates / max(1, work / USUAL_WORK)))


class Pool:
    """Origins to draw from, each with the position at which its targets must stop."""

    def __init__(self, origins: Positions, limits: Positions) -> None:
        self.origins, self.limits = origins, limits
        self._odds = favour_recent(origins, limits).cumsum()

    def draw(self, count: int, random: np.random.Generator) -> tuple[Positions, Positions]:
        drawn = np.searchsorted(self._odds, random.random(count) * self._odds[-1])
        return self.origins[drawn], self.limits[drawn]


@dataclass(frozen=True)
class Split:
    """No target of ``early`` is a target of ``latest``."""

    early: Pool
    latest: tuple[Positions, Positions]
    whole: Pool


def split(windows: Windows, depth: int, season: int, random: np.random.Generator) -> Split:
    packed, horizon = windows.packed, windows.horizon
    lengths = packed.ends - packed.firsts
    # The first window is half real values and comes after the season that its padding repeats,
    # unless the last step of the horizon would then have too few examples.
    lead = min(max(depth // 2, season), (lengths.max() - horizon) // 2)
    origins, ends = packed.origins(max(1, lead), ahead=1)
    held = np.minimum(np.maximum(horizon, lengths // 10), lengths // 4)[np.searchsorted(packed.ends, ends)]
    cuts = ends - held
    early = origins < cuts
    # The very last windows have only their first steps, and would tilt the check towards those.
    latest = np.flatnonzero(~early & (ends - origins >= np.minimum(held, horizon) * 0.75))
    latest = random.permutation(latest)[: min(MOST_CHECKED, MOST_CHECKED_VALUES // (depth + horizon))]
    return Split(Pool(origins[early], cuts[early]), (origins[latest], ends[latest]), Pool(origins, ends))


class Trainer:
    def __init__(self, network: Network, windows: Windows, settings: Settings, context: FitContext) -> None:
        self._network, self._windows, self._settings, self._context = network, windows, settings, context
        self._weights = [weights for weights in network.parameters() if weights.requires_grad]
        self._optimiser = torch.optim.AdamW(self._weights, weight_decay=WEIGHT_DECAY, fused=True)
        self._random = np.random.default_rng(context.seed)
        self._split = split(windows, settings.depth, context.season, self._random)
        self._latest = self._cut(*self._split.latest)
        self.curve: list[tuple[int, float]] = []  # updates so far, and the error on the latest windows

    def run(self) -> None:
        """Leaves the network with its best weights, also when the deadline cuts the work short."""
        packed = self._windows.packed
        work = self._network.multiplications() * self._settings.batch
        planned = planned_updates(int((packed.ends - packed.firsts).sum()), work, self._context.effort)
        useful = self._descend(round(planned * (1 - SETTLING)))
        self._settle(round(useful * SETTLING / (1 - SETTLING)))

    def _descend(self, updates: int) -> int:
        """Train without the latest values while the error on them falls. Returns the updates that helped."""
        interval = max(updates // CHECKS, 5)
        average = self._snapshot()
        best, best_error, useful = average, math.inf, 0
        for done, batch in zip(range(1, updates + 1), self._batches(self._split.early), strict=False):
            self._update(batch, min(1, done / (WARM_UP * updates)))
            # Averaged weights are steadier than the last ones, so a check sees progress rather than noise.
            average = average.lerp(self._snapshot(), 3 / min(done + 2, interval))
            late = self._context.out_of_time
            if done % interval and done < updates and not late:
                continue
            self.curve.append((done, self._check(average)))
            if self.curve[-1][1] < best_error:
                best, best_error, useful = average, self.curve[-1][1], done
            if late or done - useful >= PATIENCE * interval:
                break
        self._restore(best)
        return useful

    def _settle(self, updates: int) -> None:
        """The latest values matter most to a forecast, so the last updates learn from them too."""
        average = self._snapshot()
        for done, batch in zip(range(updates), self._batches(self._split.whole), strict=False):
            if self._context.out_of_time:
                break
            self._update(batch, 1 - done / updates)
            average = average.lerp(self._snapshot(), min(1, 8 / updates))
        self._restore(average)

    def _batches(self, pool: Pool) -> Iterator[Sequence[Tensor]]:
        size = self._settings.batch
        count = max(1, CUT_AT_ONCE // (size * (self._settings.depth + self._context.horizon)))
        while True:
            parts = self._cut(*pool.draw(count * size, self._random))
            yield from zip(*(part.split(size) for part in parts), strict=True)

    def _cut(self, origins: Positions, limits: Positions) -> list[Tensor]:
        arrays = (*self._windows.inputs(origins), *self._windows.targets(origins, limits))
        return tensors(arrays, self._weights[0].device)

    def _update(self, batch: Sequence[Tensor], pace: float) -> None:
        self._optimiser.param_groups[0]["lr"] = self._settings.rate * pace
        self._optimiser.zero_grad()
        self._error(batch).backward()
        nn.utils.clip_grad_norm_(self._weights, 1.0, foreach=True)
        self._optimiser.step()

    def _error(self, batch: Sequence[Tensor]) -> Tensor:
        *inputs, targets, usable = batch
        return ((self._network(*inputs) - targets).abs() * usable).sum() / usable.sum()

    @torch.no_grad()
    def _check(self, weights: Tensor) -> float:
        current = self._snapshot()
        self._restore(weights)
        error = float(self._error(self._latest))
        self._restore(current)
        return error

    @torch.no_grad()
    def _snapshot(self) -> Tensor:
        return nn.utils.parameters_to_vector(self._weights)

    @torch.no_grad()
    def _restore(self, vector: Tensor) -> None:
        for weights, stored in zip(self._weights, vector.split([w.numel() for w in self._weights]), strict=True):
            weights.copy_(stored.view_as(weights))
