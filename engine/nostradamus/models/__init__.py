"""The models, and the interface that a plug-in implements. The names in ``__all__`` are public."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from nostradamus.models.base import DataProfile, FitContext, Fitted, History, Model, ModelError, Prediction, Range

__all__ = ["DataProfile", "FitContext", "Fitted", "History", "Model", "ModelError", "Prediction", "Range"]


def __getattr__(name: str) -> Any:
    """Loaded on first use, so that listing the models does not wait for NumPy."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module("nostradamus.models.base"), name)
