"""The settings that all seven networks share."""

from dataclasses import dataclass, fields
from typing import Literal, Self

from nostradamus.models.base import Params

MOST_STEPS = 96  # a longer window is read several values at a time, even without patches
PATCHES = 6


@dataclass(frozen=True)
class Settings:
    """What is left out is as the study has it."""

    lags: int
    batch: int = 64
    rate: float = 0.001
    scaling: Literal["zscore", "minmax", "window"] = "zscore"
    log: bool = False
    patches: bool = False  # read the window in a few wide steps
    shortcuts: bool = False  # seasonal guides and a linear path, beside the network

    @classmethod
    def of(cls, params: Params) -> Self:
        return cls(**{field.name: params[field.name] for field in fields(cls) if field.name in params})

    @property
    def stride(self) -> int:
        """How many values the network reads at each step."""
        return -(-self.lags // (PATCHES if self.patches else MOST_STEPS))

    @property
    def steps(self) -> int:
        return -(-self.lags // self.stride)

    @property
    def depth(self) -> int:
        """The lags, rounded up to whole steps."""
        return self.steps * self.stride
