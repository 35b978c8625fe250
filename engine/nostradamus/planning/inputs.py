"""The data as the models get it: with the sums of a hierarchy, and without what the user said to ignore."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nostradamus.dataset import Dataset
from nostradamus.errors import InputError
from nostradamus.hierarchy.structure import Hierarchy
from nostradamus.hierarchy.sums import with_sums
from nostradamus.notes import Note
from nostradamus.options import ForecastOptions, Stretch
from nostradamus.preprocessing.effects.filters import Mask
from nostradamus.utils import timestamps
from nostradamus.utils.formatting import count, listing


@dataclass(frozen=True)
class Inputs:
    given: Dataset
    history: pd.DataFrame  # the frame with its sums, and with the ignored values
    dataset: Dataset  # row for row with the history
    hierarchy: Hierarchy | None
    unsure: Mask  # row for row too: ignored, or a sum with a guessed part


def prepare(given: Dataset, options: ForecastOptions) -> Inputs:
    hierarchy = Hierarchy.of(given) if options.hierarchy else None
    dataset, guessed = with_sums(given, hierarchy) if hierarchy else (given, np.zeros(len(given.frame), dtype=bool))
    history = dataset.frame
    ignored, idle = ignored_rows(history, options.ignore, hierarchy)
    if options.ignore:
        dataset = _without(dataset, ignored, options.ignore, idle)
    return Inputs(given, history, dataset, hierarchy, guessed | ignored)


def check_bounds(dataset: Dataset, options: ForecastOptions) -> None:
    """Refuse bounds that a value breaks, unless it is ignored."""
    if not options.bounds:
        return
    frame, (low, high) = dataset.frame, limits_of(options)
    stretches = [each for each in options.ignore if len(each) == 2 or (frame["unique_id"] == each[-1]).any()]
    broken = frame[((frame["y"] < low) | (frame["y"] > high)) & ~ignored_rows(frame, stretches, None)[0]]
    if len(broken):
        name, y, date = (
            broken["unique_id"].iloc[0],
            broken["y"].iloc[0],
            timestamps.written(pd.Index(broken["ds"][:1]))[0],
        )
        raise InputError(
            f"The data breaks the bounds ({low:g} to {high:g}) in {count(len(broken), 'place')}: {name!r} is {y:g} at "
            f"{date}. Widen the bounds, correct the data, or ignore those dates."
        )


def so_far(dataset: Dataset, ids: NDArray[np.object_]) -> NDArray[np.float64]:
    """For each series, what is already recorded of its first forecast step, where the rest will be added to it."""
    if not dataset.understood.additive:
        return np.zeros(len(ids))
    return dataset._partial.set_index("unique_id")["y"].reindex(ids).fillna(0.0).to_numpy(float)


def limits_of(options: ForecastOptions) -> tuple[float, float]:
    low, high = options.bounds or (None, None)
    return -np.inf if low is None else low, np.inf if high is None else high


def _span(text: str, ds: pd.Index) -> tuple[int, int]:
    """The first and last moment that a text stands for: a year, month or day is all of it."""
    if not isinstance(ds, pd.DatetimeIndex):
        if not text.removeprefix("-").isdigit():
            raise InputError(f"The data has step numbers and no dates, so give step numbers to ignore, not {text}.")
        return int(text), int(text)
    try:
        if text.lstrip("-").isdigit() and len(text) != 4:
            raise ValueError
        if len(text) <= len("2020-03-15"):
            day = np.datetime64(text)
            first, following = np.array([day, day + 1]).astype("M8[us]").astype(np.int64)
            return int(first), int(following) - 1
        moment = pd.Timestamp(text)
    except ValueError:
        raise InputError(f"{text} in ignore is not a date. Write it as 2020-03-15.") from None
    clock = int(timestamps.local(pd.DatetimeIndex([moment.tz_convert(ds.tz) if moment.tz and ds.tz else moment]))[0])
    return clock, clock


def ignored_rows(
    frame: pd.DataFrame, stretches: list[Stretch] | tuple[Stretch, ...], hierarchy: Hierarchy | None
) -> tuple[Mask, list[Stretch]]:
    """The rows in the stretches, and the stretches that hold none."""
    ignored, idle = np.zeros(len(frame), dtype=bool), list[Stretch]()
    if not stretches:
        return ignored, idle
    ds, (series, names) = pd.Index(frame["ds"]), pd.factorize(frame["unique_id"])
    clock = timestamps.local(ds) if isinstance(ds, pd.DatetimeIndex) else ds.to_numpy()
    for stretch in stretches:
        first, last = _span(stretch[0], ds)[0], _span(stretch[1], ds)[1]
        if first > last:
            raise InputError(
                f"The stretch to ignore from {stretch[0]} to {stretch[1]} ends before it begins. Swap them."
            )
        rows = (first <= clock) & (clock <= last)
        if len(stretch) == 3:
            if not (touched := np.asarray(names == stretch[2])).any():
                raise InputError(f"There is no series {stretch[2]!r:.80} to ignore a stretch of. One is {names[0]!r}.")
            if hierarchy:  # its parts, and every sum that they are in
                touched = hierarchy.summing @ (touched @ hierarchy.summing) > 0
            rows &= touched[series]
        ignored |= rows
        idle += [stretch] * (not rows.any())
    return ignored, idle


def _without(dataset: Dataset, ignored: Mask, stretches: tuple[Stretch, ...], idle: list[Stretch]) -> Dataset:
    frame, understood, notes = dataset.frame, dataset.understood, list(dataset.notes)
    y = frame["y"]
    if ignored.any() and understood.fill == "zero":
        # An ignored stretch is unknown and not zero, so the real gaps get their zeros now.
        y, understood = y.fillna(0.0), understood.model_copy(update={"fill": "interpolate"})
    left = y.mask(ignored).groupby(frame["unique_id"].to_numpy(), sort=False).count()
    if not left.all():
        raise InputError(
            f"Ignoring leaves no value of the series {left.idxmin()!r}. Ignore less, or remove that series."
        )
    if used := [stretch for stretch in stretches if stretch not in idle]:
        text = f"Ignored, as asked: {count(int(frame['y'][ignored].count()), 'value')}, {_in_words(used)}."
        notes.append(Note(text=text, kind="repair", option="ignore"))
    if idle:
        notes.append(
            Note(text=f"The history has nothing to ignore {_in_words(idle)}.", kind="warning", option="ignore")
        )
    return replace(dataset, frame=frame.assign(y=y.mask(ignored)), understood=understood, notes=tuple(notes))


def _in_words(stretches: list[Stretch]) -> str:
    words = [f"at {first}" if first == last else f"from {first} to {last}" for first, last, *_ in stretches[:3]]
    return listing(words + [f"in {len(stretches) - 3:,} more stretches"] * (len(stretches) > 3))
