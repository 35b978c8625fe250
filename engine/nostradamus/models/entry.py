"""What is known of a model without loading it: its abilities, its cost and its prior weight."""

from dataclasses import dataclass, field
from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any, Literal

if TYPE_CHECKING:
    from nostradamus.models.base import Model

Family = Literal["baseline", "statistical", "regressor", "fuzzy", "deep", "pretrained", "benchmark", "plugin"]
Scope = Literal["series", "batch", "pooled"]
Effort = Literal["fast", "balanced", "best"]

# The module that each optional extra brings.
_EXTRAS = {"deep": "torch"}


@dataclass(frozen=True)
class Entry:
    name: str
    family: Family
    home: str  # "module:attribute"
    description: str
    # What fit is given: one series; many that it treats independently; or many that it learns from together.
    scope: Scope = "series"
    fits_alone: bool = True  # whether a global model is also worth fitting series by series
    min_points: int = 8
    max_points: int = 20_000  # the latest of a longer history
    as_recorded: bool = False  # True for baselines and benchmarks, which get no repairs and no covariates
    repaired: bool = True  # False for one that is hurt by losing the spikes that its covariates explain
    cost: float = 0.01  # rough seconds for one fit on a hundred points; orders and budgets the work
    preset: Effort | None = "balanced"  # the quickest that tries it; None if it runs only when named
    prior: float = 1.0  # its weight in the ensemble before any backtest, relative to the others'
    growth: float = 0.0  # the power of the data's size by which that weight grows
    ample_values: int = 0  # on fewer values than this, the weight falls in proportion
    extra: str | None = None
    fault: str | None = None  # why a plug-in could not be imported
    factory: Any = field(default=None, compare=False)  # the class itself, where no other process can import it

    @property
    def installed(self) -> bool:
        return not self.fault and (self.extra is None or find_spec(_EXTRAS[self.extra]) is not None)

    @property
    def install_hint(self) -> str:
        if self.fault:
            return f"the plug-in {self.name} could not be imported ({self.fault})"
        return f"{self.name} needs the {self.extra} extra: in the project's folder, run pip install '.[{self.extra}]'"

    def load(self) -> "Model":
        module, attribute = self.home.split(":")
        model: Model = (self.factory or getattr(import_module(module), attribute))()
        return model
