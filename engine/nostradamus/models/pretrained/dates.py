"""Lets the fine-tuned network learn what a date does: pay days, the ends of months, the weeks of the year."""

import numpy as np
from numpy.typing import NDArray

from nostradamus.models.base import Array
from nostradamus.models.common.calendar_features import calendar_features

DateFeatures = NDArray[np.int64]  # places in the network's "dates"; the last axis has those of one step

# Hours and months are left to the seasons, which each series shows for itself.
_COUNTS = {"weekday": 7, "day of month": 32, "day of year": 367, "week of year": 53}
DATE_FEATURES = sum(_COUNTS.values())


def date_features(stamps: Array, step_seconds: float | None) -> DateFeatures:
    features = calendar_features(stamps, step_seconds)
    if "day of year" in features:
        features["week of year"] = features["day of year"] // 7
    firsts = np.cumsum([0, *_COUNTS.values()])
    places = [first + features[name] for name, first in zip(_COUNTS, firsts, strict=False) if name in features]
    return np.stack(places, axis=-1).astype(np.int64) if places else np.empty((*stamps.shape, 0), np.int64)
