"""The seven bodies, and the head that they share. A body maps (windows, steps, inputs) to (windows, features)."""

from collections.abc import Callable
from itertools import pairwise

import torch
from torch import Tensor, nn

from nostradamus.models.base import ModelError, Params
from nostradamus.models.deep.windows import Batch

CNN_KERNELS = {1: (3,), 2: (5, 3), 4: (7, 5, 3, 3)}
CONNECTIVITY = 0.1  # the share of a reservoir's links that exist
LARGEST_HEAD = 20_000_000  # weights; training holds about eight copies


class Mlp(nn.Sequential):
    def __init__(self, steps: int, inputs: int, params: Params) -> None:
        widths = [steps * inputs, *map(int, params["hidden"].split("-"))]
        super().__init__(nn.Flatten(), *(part for pair in pairwise(widths) for part in (nn.Linear(*pair), nn.ReLU())))


class Recurrent(nn.Module):
    def __init__(self, cell: Callable[..., nn.RNNBase], inputs: int, params: Params) -> None:
        super().__init__()
        self.layers = cell(inputs, params["units"], params["layers"], batch_first=True)
        self.sequence = params["sequence"]

    def forward(self, steps: Tensor) -> Tensor:
        states = self.layers(steps)[0]
        return states.flatten(1) if self.sequence else states[:, -1]


class EchoState(Recurrent):
    """Elman layers whose weights are drawn once and never trained."""

    def __init__(self, inputs: int, params: Params) -> None:
        super().__init__(nn.RNN, inputs, params)
        self.requires_grad_(False)
        for feed, reservoir, *_ in self.layers.all_weights:
            feed.normal_(std=feed.shape[1] ** -0.5)
            # Every unit has the same number of links, so there is always a loop and the radius is never zero.
            links = torch.rand_like(reservoir).argsort(dim=1) < round(CONNECTIVITY * len(reservoir))
            reservoir.normal_().mul_(links)
            reservoir.mul_(params["radius"] / torch.linalg.eigvals(reservoir.double()).abs().max())


class Cnn(nn.Module):
    def __init__(self, steps: int, inputs: int, params: Params) -> None:
        super().__init__()
        self.blocks = nn.Sequential()
        for kernel in CNN_KERNELS[params["layers"]]:
            self.blocks.extend([nn.Conv1d(inputs, params["filters"], kernel, padding="same"), nn.ReLU()])
            if params["pooling"] and steps > 1:
                self.blocks.append(nn.MaxPool1d(2, ceil_mode=True))
                steps = -(-steps // 2)
            inputs = params["filters"]

    def forward(self, steps: Tensor) -> Tensor:
        return self.blocks(steps.transpose(1, 2)).flatten(1)


class _CausalBlock(nn.Module):
    def __init__(self, steps: int, filters: int, kernel: int, dilation: int) -> None:
        super().__init__()
        taps = min(kernel, -(-steps // dilation))  # any more would only ever read the padding
        self.padding = (taps - 1) * dilation
        self.convolution = nn.Conv1d(filters, filters, taps, dilation=dilation)

    def forward(self, states: Tensor) -> Tensor:
        return states + self.convolution(nn.functional.pad(states, (self.padding, 0))).relu()


class Tcn(nn.Module):
    """Each state sees its own step and the ``stacks * (kernel - 1) * (2 * dilation - 1)`` before it.

    That is more than the study's estimate of the receptive field, which is stacks times kernel times dilation.
    """

    def __init__(self, steps: int, inputs: int, params: Params) -> None:
        super().__init__()
        dilations = [2**power for power in range(params["dilation"].bit_length())] * params["stacks"]
        self.entry = nn.Linear(inputs, params["filters"])
        self.blocks = nn.Sequential(*(_CausalBlock(steps, params["filters"], params["kernel"], d) for d in dilations))
        self.sequence = params["sequence"]

    def forward(self, steps: Tensor) -> Tensor:
        states = self.blocks(self.entry(steps).transpose(1, 2))
        return states.flatten(1) if self.sequence else states[:, :, -1]


BODIES: dict[str, Callable[[int, int, Params], nn.Module]] = {
    "mlp": Mlp,
    "elman": lambda _, inputs, params: Recurrent(nn.RNN, inputs, params),
    "lstm": lambda _, inputs, params: Recurrent(nn.LSTM, inputs, params),
    "gru": lambda _, inputs, params: Recurrent(nn.GRU, inputs, params),
    "esn": lambda _, inputs, params: EchoState(inputs, params),
    "cnn": Cnn,
    "tcn": Tcn,
}


class Network(nn.Module):
    """A body, then one linear layer that gives the whole horizon and a weight for each seasonal guide."""

    def __init__(self, body: str, params: Params, steps: int, example: Batch) -> None:
        super().__init__()
        _, guides, self.horizon = example.guides.shape
        window, traits = example.channels[0].size, example.traits.shape[1]
        inputs = window // steps + traits
        self.steps = steps
        self.shortcuts = bool(params.get("shortcuts"))
        self.body = BODIES[body](steps, inputs, params)
        features = self.body(torch.zeros(1, steps, inputs)).shape[1] + self.shortcuts * (window + traits)
        if features * self.horizon > LARGEST_HEAD:
            raise ModelError("This network would be too large for so long a horizon. Forecast fewer steps.")
        self.head = nn.Linear(features, self.horizon + guides)
        # Adam moves every weight at one pace, so a wide head would otherwise overshoot.
        self.damping = min(1.0, (64 / features) ** 0.5)
        # Training starts from a sensible forecast: the level, plus the guides as they are.
        nn.init.zeros_(self.head.weight)
        nn.init.zeros_(self.head.bias)

    def forward(self, channels: Tensor, traits: Tensor, guides: Tensor, level: Tensor, spread: Tensor) -> Tensor:
        steps = channels.reshape(len(channels), self.steps, -1)
        features = self.body(torch.cat((steps, traits[:, None].expand(-1, self.steps, -1)), dim=2))
        if self.shortcuts:
            features = torch.cat((features, channels.flatten(1), traits), dim=1)
        outputs = self.head(features * self.damping)
        seasonal = ((1 + 2 * outputs[:, self.horizon :, None]) * guides).sum(dim=1)
        return level + spread * (outputs[:, : self.horizon] + seasonal)

    def multiplications(self) -> int:
        """Roughly, for one window."""
        uses = 1 if isinstance(self.body, Mlp) else self.steps
        return int(uses * sum(weights.numel() for weights in self.body.parameters()) + self.head.weight.numel())
