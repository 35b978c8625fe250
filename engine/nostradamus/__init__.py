"""Automatic forecasting with intervals and an honest holdout report.

The names in ``__all__`` are the public interface. Submodules are internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from nostradamus.errors import InputError

if TYPE_CHECKING:
    from nostradamus.dataset import Dataset
    from nostradamus.forecasting import forecast
    from nostradamus.models.registry import register_model
    from nostradamus.monitoring.anomalies import anomalies
    from nostradamus.reading import read
    from nostradamus.result import Result, load

__version__ = "0.3.0"
__all__ = ["Dataset", "InputError", "Result", "__version__", "anomalies", "forecast", "load", "read", "register_model"]

# Loaded on first use, so that `nostradamus --help` does not wait for pandas.
_HOMES = {
    "register_model": "models.registry",
    "Dataset": "dataset",
    "Result": "result",
    "forecast": "forecasting",
    "read": "reading",
    "load": "result",
    "anomalies": "monitoring.anomalies",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'nostradamus' has no attribute {name!r}")
    return getattr(import_module(f"nostradamus.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
