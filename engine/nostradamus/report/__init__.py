"""A result for people: the verdict, the figures, and the report that holds them."""

from nostradamus.report.as_json import report_json
from nostradamus.report.document import render_report
from nostradamus.report.findings import verdict

__all__ = ["render_report", "report_json", "verdict"]
