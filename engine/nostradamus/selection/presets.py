"""How much work each preset does. Budgets are counts, so that results repeat."""

from dataclasses import dataclass
from typing import get_args

from nostradamus.models.entry import Effort
from nostradamus.models.registry import MODELS

BASELINES = ("naive", "seasonal_naive")
BENCHMARKS = ("pmdarima", "prophet")
PAPER_MODELS = ("linear", "elastic_net", "random_forest", "knn", "mlp", "xgboost")


@dataclass(frozen=True)
class Preset:
    name: str
    trials: int  # searched for the cheapest models, after their defaults; more expensive ones get fewer
    studies: int  # how many models are searched: those with the most weight after their defaults
    keep: int  # configs that each model may put forward
    finalists: int  # configs that are run on every series of a large set
    sample: int  # series that the search sees
    origins: int  # of the validation, for one series
    fits: int  # among which those origins are shared
    effort: float
    budget: float  # estimated seconds for a model with next to no prior weight

    @property
    def models(self) -> tuple[str, ...]:
        """Only `best` uses what an extra brings, so that installing one changes no other preset's forecast."""
        if self.name == "paper":
            return PAPER_MODELS
        efforts = get_args(Effort)
        within = efforts[: efforts.index(self.name) + 1]
        return tuple(name for name, one in MODELS.items() if one.preset in within and (one.installed or one.fault))


PRESETS = {
    "fast": Preset("fast", 0, studies=0, keep=4, finalists=6, sample=100, origins=6, fits=1, effort=0.5, budget=5),
    "balanced": Preset(
        "balanced", 12, studies=2, keep=2, finalists=10, sample=150, origins=8, fits=1, effort=1, budget=1
    ),
    "best": Preset("best", 30, studies=6, keep=3, finalists=24, sample=300, origins=12, fits=2, effort=2, budget=60),
    "paper": Preset(
        "paper", 60, studies=0, keep=1, finalists=1, sample=20, origins=4, fits=4, effort=1, budget=float("inf")
    ),
}
