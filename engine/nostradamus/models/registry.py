"""Every model by name: the built-in ones, and those of plug-ins. Importing this loads no model."""

import logging
import math
import re
import threading
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, get_args

from nostradamus.errors import InputError
from nostradamus.models.built_in import ENTRIES
from nostradamus.models.entry import Effort, Entry, Scope

if TYPE_CHECKING:
    from nostradamus.models.base import Model

ENTRY_POINTS = "nostradamus.models"
_BUILT_IN = {entry.name: entry for entry in ENTRIES}


class Registry(Mapping[str, Entry]):
    """Plug-ins are looked for on first need, so that one may import Nostradamus without going in a circle."""

    def __init__(self) -> None:
        self.plugins: dict[str, Entry] = {}
        self._searched = False
        self._lock = threading.RLock()

    def __getitem__(self, name: str) -> Entry:
        return _BUILT_IN.get(name) or self._with_plugins()[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._with_plugins())

    def __len__(self) -> int:
        return len(self._with_plugins())

    def _with_plugins(self) -> dict[str, Entry]:
        with self._lock:
            if not self._searched:
                self._searched = True
                self._load_entry_points()
        # Sorted, so that every process has one order, and with it the same sums.
        return _BUILT_IN | dict(sorted(self.plugins.items()))

    def _load_entry_points(self) -> None:
        from importlib.metadata import entry_points

        for point in entry_points(group=ENTRY_POINTS):
            try:
                if callable(register := point.load()):
                    register()
            except (Exception, SystemExit) as error:
                fault = f"{type(error).__name__}: {error}"[:300]
                broken = Entry(point.name, "plugin", point.value, "A plug-in that failed to import", fault=fault)
                logging.getLogger(__name__).warning("Skipped: %s.", broken.install_hint)
                if point.name not in _BUILT_IN:
                    self.plugins[point.name] = broken


MODELS = Registry()


def unavailable(name: str) -> str | None:
    """Return a sentence on why this process cannot run the model, or None if it can."""
    if name in _BUILT_IN:
        return None
    if name not in MODELS:
        return f"The plug-in model {name} is not installed on one of the workers, and was skipped."
    fault = MODELS[name].fault
    try:
        if not fault:
            MODELS[name].load()
    except (Exception, SystemExit) as error:
        fault = f"{type(error).__name__}: {error}"[:300]
    return fault and f"The plug-in {name} could not be imported, and was skipped ({fault})."


def register_model(
    name: str,
    model: "type[Model] | str",
    *,
    description: str = "",
    preset: Effort | None = "balanced",
    prior: float = 1.0,
    scope: Scope = "series",
    min_points: int = 8,
    max_points: int = 20_000,
    cost: float = 0.01,
) -> None:
    """Add a model to those that the search tries and that ``models`` may name.

    A package does this for every process, servers and workers included, by naming a function that calls it in the
    ``nostradamus.models`` entry-point group. Registering a name again replaces it.

    Parameters
    ----------
    name
        Lower-case letters, digits and underscores, at most 40.
    model
        A subclass of ``nostradamus.models.Model``, or its place as ``"module:Class"``. The latter is imported only
        where jobs run, which keeps heavy libraries out of the web process. A class that no other process can
        import, as in a notebook, runs in the calling process, where a time limit cannot interrupt it.
    description
        One line for the list of models.
    preset
        The quickest preset that tries it. With None it runs only when named.
    prior
        Its weight in the ensemble before any backtest. ``pretrained`` has 12, and ``ets`` 0.2.
    scope
        What ``fit`` is given: one ``"series"``, a ``"batch"`` to treat independently, or all to learn from together
        (``"pooled"``).
    min_points
        The fewest values that it can learn from.
    max_points
        How many of the latest values it is shown.
    cost
        Rough seconds for one fit on a hundred values. Expensive models get fewer trials.

    Raises
    ------
    InputError
        If the name is a built-in model's, or an argument is out of range.

    Examples
    --------
    >>> nostradamus.register_model("recent_mean", "my_models:RecentMean", preset=None)  # doctest: +SKIP
    >>> nostradamus.forecast("sales.csv", models=["recent_mean"])  # doctest: +SKIP
    """
    from nostradamus.models.base import Model

    if not isinstance(name, str) or not re.fullmatch(r"[a-z][a-z0-9_]{0,39}", name):
        raise InputError(f"{name!r:.60} cannot name a model. Use up to 40 lower-case letters, digits and underscores.")
    if name in _BUILT_IN or name == "ensemble":
        raise InputError(f"{name} is a built-in model. Register yours under another name.")
    if isinstance(model, str) and re.fullmatch(r"[\w.]+:\w+", model):
        home, factory = model, None
    elif isinstance(model, type) and issubclass(model, Model):
        home = f"{model.__module__}:{model.__name__}"
        factory = model if model.__module__ == "__main__" or model.__qualname__ != model.__name__ else None
    else:
        raise InputError(f"The model {name} must be a subclass of nostradamus.models.Model, or 'module:Class'.")
    if preset not in (*get_args(Effort), None) or scope not in get_args(Scope):
        raise InputError(
            f"For {name}, preset must be one of {get_args(Effort)} or None, and scope of {get_args(Scope)}."
        )
    if not (0 < prior < math.inf and 0 < cost < math.inf and 1 <= min_points <= max_points):
        raise InputError(f"For {name}, prior and cost must be above 0, and min_points from 1 to max_points.")
    MODELS.plugins[name] = Entry(
        name,
        "plugin",
        home,
        description,
        scope=scope,
        fits_alone=False,
        min_points=min_points,
        max_points=max_points,
        cost=cost,
        preset=preset,
        prior=prior,
        factory=factory,
    )
