"""The answer in a sentence: the total over the horizon, or the average where adding up makes no sense."""

from typing import Literal

import numpy as np

from nostradamus.planning.paths import Paths
from nostradamus.planning.totals import band_probabilities, quantiles
from nostradamus.record import Record
from nostradamus.utils.formatting import number, places
from nostradamus.utils.frozen import Frozen

Kind = Literal["total", "average"]
LIKELY = 80.0


class Headline(Frozen):
    series: str | None  # None for all series together
    kind: Kind
    span: str
    value: float
    lo: float | None
    hi: float | None
    level: float = LIKELY
    text: str


def kind_of(record: Record) -> Kind:
    adds_up = record.summary.options.hierarchy or record._dataset is None or record._dataset.understood.additive
    return "total" if adds_up else "average"


def _headline(record: Record, series: str | None, kind: Kind, value: float, band: list[float]) -> Headline:
    # Enough digits to tell the ends of the band apart.
    digits = (
        int(np.clip(places(band[1] - band[0], 2) - places(value, 1) + 1, 3, 8)) if band and band[1] > band[0] else 3
    )
    text = (
        f"Next {record.summary.span.removeprefix('1 ')}: {number(value, digits)}{' on average' * (kind == 'average')}"
    )
    if band and number(band[0], digits) != number(band[1], digits):
        text += f", likely between {number(band[0], digits)} and {number(band[1], digits)}"
    low, high = band or (None, None)
    return Headline(series=series, kind=kind, span=record.summary.span, value=value, lo=low, hi=high, text=text)


def headline(record: Record, series: str | None = None) -> Headline | None:
    """Of one series: the first, which is the top of a hierarchy, unless one is named. None for a result of 0.2.0."""
    if not record._can_plan:
        return None
    paths = Paths.of(record)
    place = paths.places(series)[:1]
    name = paths.traits["unique_id"].iloc[place[0]]
    kind = kind_of(record)
    steps = paths.steps if kind == "average" else 1
    [(_, draws)] = paths.sums(place, np.array([0]), np.array([paths.steps]))
    band = quantiles(draws, band_probabilities((LIKELY,)))[0] / steps
    return _headline(record, name, kind, float(paths.mean[place].sum() / steps), band.tolist())


def of_all(record: Record) -> Headline | None:
    """Of all series together. Only a hierarchy knows how they move together, so other sets get no band."""
    first = headline(record)
    # Several targets are different things, which cannot be put together.
    if not first or record.summary.series == 1 or record.summary.options.hierarchy or _several_targets(record):
        return first
    mean = Paths.of(record).mean
    return _headline(record, None, first.kind, float(mean.sum() if first.kind == "total" else mean.mean()), [])


def _several_targets(record: Record) -> bool:
    return record._dataset is not None and len(record._dataset.understood.target) > 1
