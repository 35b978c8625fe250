"""Where in the day, week, month and year each step falls."""

from nostradamus.models.base import Array

DAY = 86_400


def calendar_features(stamps: Array, step_seconds: float | None) -> dict[str, Array]:
    """The features that can vary at this step, as plain numbers. None for undated or yearly data."""
    if step_seconds is None or step_seconds > 300 * DAY:
        return {}
    days = (stamps // DAY).astype("int64").astype("datetime64[D]")
    months = days.astype("datetime64[M]")
    if step_seconds > 25 * DAY:
        return {"month": months.astype("int64") % 12 + 1.0}
    features = {}
    if step_seconds < DAY:
        features["hour"] = stamps % DAY / 3600
    if step_seconds < 7 * DAY:
        features["weekday"] = (stamps // DAY + 3) % 7  # Monday is 0
    if step_seconds >= DAY:
        features["day of month"] = (days - months).astype("int64") + 1.0
    features["day of year"] = (days - days.astype("datetime64[Y]")).astype("int64") + 1.0
    return features
