"""Fits a network and forecasts with it, leaving torch's threads and random state as they were."""

import threading
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import torch

from nostradamus.exhibit import Exhibit
from nostradamus.models.base import FitContext, Fitted, History, Params, Prediction
from nostradamus.models.common.torch_runtime import best_device, one_thread
from nostradamus.models.deep.networks import Network
from nostradamus.models.deep.settings import Settings
from nostradamus.models.deep.training import Trainer, tensors
from nostradamus.models.deep.windows import Preparation, Windows

FORECAST_BATCH = 512

_GLOBAL_STATE = threading.Lock()  # torch has one random state for all of a process's threads


@dataclass(frozen=True)
class FittedNetwork(Fitted):
    network: Network
    preparation: Preparation
    curve: list[tuple[int, float]]

    def predict(self, histories: Sequence[History]) -> Prediction:
        points = []
        for first in range(0, len(histories), FORECAST_BATCH):
            some = histories[first : first + FORECAST_BATCH]
            scalers = [self.preparation.scalers[history.key] for history in some]
            windows = Windows(some, self.preparation)
            with one_thread(), torch.no_grad():
                inputs = tensors(windows.inputs(windows.packed.ends), self.network.head.weight.device)
                ahead = self.network(*inputs).cpu().double().numpy()
            points += [scaler.transform.invert(h, z) for scaler, h, z in zip(scalers, some, ahead, strict=True)]
        return Prediction(np.array(points))

    def explain(self) -> list[Exhibit]:
        return [
            Exhibit(
                kind="line",
                title="How the network learned",
                caption="Its error on the latest values, held back at first. It kept the weights of the lowest point.",
                columns=("updates", "scaled error"),
                rows=tuple((updates, round(error, 5)) for updates, error in self.curve if np.isfinite(error)),
            )
        ]


def fit_network(body: str, histories: Sequence[History], params: Params, context: FitContext) -> FittedNetwork:
    settings = Settings.of(params)
    preparation = Preparation.fit(histories, settings, context)
    windows = Windows(histories, preparation)
    with one_thread(), torch.enable_grad():
        with _GLOBAL_STATE, torch.random.fork_rng(devices=[]):
            torch.default_generator.manual_seed(context.seed)
            network = Network(body, params, settings.steps, windows.inputs(windows.packed.ends[:1]))
        trainer = Trainer(network.to(best_device(), torch.float32), windows, settings, context)
        trainer.run()
    return FittedNetwork(network, preparation, trainer.curve)
