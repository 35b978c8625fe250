"""Stretches of a history that the models did not learn from, shaded on its chart."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from nostradamus.options import Stretch
from nostradamus.planning.inputs import ignored_rows
from nostradamus.report import traces
from nostradamus.report.blocks import Chart
from nostradamus.report.focus import Focus
from nostradamus.report.timeline import TimeAxis
from nostradamus.utils.formatting import listing

Shades = dict[str, np.ndarray]  # what a stretch is called, and whether each step is in one

IGNORED = "what you asked to ignore"
_SET_ASIDE = {
    "stock-out": "a likely stock-out, which was set aside",
    "repeated value": "one value repeated, which was taken for a gap",
    "shock": "a shock, which was set aside",
    "new level": "a change of level",
}


def ignored(history: pd.DataFrame, stretches: Iterable[Stretch]) -> np.ndarray:
    """Whether each step of one series is in a stretch that applies to it."""
    name = history["unique_id"].iloc[0]
    return ignored_rows(history, [each for each in stretches if each[2:] in ((), (name,))], None)[0]


def left_out(focus: Focus) -> Shades:
    shades, times = {IGNORED: ignored(focus.history, focus.summary.options.ignore)}, focus.history["ds"]
    if (set_aside := focus.result._evidence.set_aside) is not None:
        for row in focus.rows(set_aside).itertuples():
            label = _SET_ASIDE[row.kind]
            shades[label] = shades.get(label, False) | times.between(row.first, row.last).to_numpy()
    return shades


def with_shades(chart: Chart, timeline: TimeAxis, shades: Shades) -> Chart:
    if not (shades := {label: inside for label, inside in shades.items() if inside.any()}):
        return chart
    shapes = [shape for label, inside in shades.items() for shape in traces.shaded(timeline.times, inside, label)]
    caption = f"{chart.caption} Shaded: {listing(list(shades))}.".strip()
    return replace(chart, layout=chart.layout | {"shapes": shapes}, caption=caption)
