"""Where in the day, week, month and year each step falls."""

from nostradamus.models.base import Array
from nostradamus.utils.timestamps import DAY_SECONDS


def calendar_features(stamps: Array, step_seconds: float | None) -> dict[str, Array]:
    """The features that can vary at this step, as plain numbers. None for undated or yearly data."""
    if step_seconds is None or step_seconds > 300 * DAY_SECONDS:
        return {}
    days = (stamps // DAY_SECONDS).astype("int64").astype("datetime64[D]")
    months = days.astype("datetime64[M]")
    if step_seconds > 25 * DAY_SECONDS:
        return {"month": months.astype("int64") % 12 + 1.0}
    features = {}
    if step_seconds < DAY_SECONDS:
        features["hour"] = stamps % DAY_SECONDS / 3600
    if step_seconds < 7 * DAY_SECONDS:
        features["weekday"] = (stamps // DAY_SECONDS + 3) % 7  # Monday is 0
    if step_seconds >= DAY_SECONDS:
        features["day of month"] = (days - months).astype("int64") + 1.0
    features["day of year"] = (days - days.astype("datetime64[Y]")).astype("int64") + 1.0
    return features


def steps_in_a_day(step_seconds: float | None) -> int:
    """Return how many steps of five minutes to six hours make a day; 0 for other steps."""
    return round(DAY_SECONDS / step_seconds) if step_seconds and 300 <= step_seconds <= DAY_SECONDS / 4 else 0
