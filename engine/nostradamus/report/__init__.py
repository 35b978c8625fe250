"""A result for people: the verdict, the figures, and the report that holds them."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from nostradamus.report.as_json import report_json
    from nostradamus.report.document import render_report
    from nostradamus.report.findings import verdict

__all__ = ["render_report", "report_json", "verdict"]

# Loaded on first use: model workers import this package for its metrics alone.
_HOMES = {"render_report": "document", "report_json": "as_json", "verdict": "findings"}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
