"""The parts that follow the answer: tabs on the page, chapters in the report."""

from collections.abc import Callable

from nostradamus.report.blocks import Section
from nostradamus.report.focus import Focus
from nostradamus.report.sections.data import data_section
from nostradamus.report.sections.forecast import numbers_section
from nostradamus.report.sections.holdout import holdout_section
from nostradamus.report.sections.models import models_section
from nostradamus.report.sections.why import why_section

SECTIONS: dict[str, Callable[[Focus], Section]] = {
    "Holdout": holdout_section,
    "Models": models_section,
    "Why": why_section,
    "Data": data_section,
    "Numbers": numbers_section,
}
