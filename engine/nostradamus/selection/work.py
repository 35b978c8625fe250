"""A unit of work, as the planning sees it."""

from collections.abc import Sequence
from dataclasses import dataclass

from nostradamus.running.stages import Unit
from nostradamus.selection.series import Series
from nostradamus.selection.task import Envelope, ForecastTask, SearchTask, series_to_arrays


@dataclass(frozen=True)
class Work:
    """A unit whose payload is made only if it has yet to run."""

    key: str
    models: tuple[str, ...]
    cost: float
    task: SearchTask | ForecastTask
    series: Sequence[Series]
    reach: int  # how many of each series' latest values it needs
    places: Sequence[int] = ()  # of those series in their group
    candidates: Sequence[int] = ()  # the shortlist's entries that it forecasts
    timeout: float | None = None

    def unit(self) -> Unit:
        series = [one.before(0, self.reach) if len(one.y) > self.reach else one for one in self.series]
        payload = Envelope(task=self.task).pack(series_to_arrays(series))
        return Unit(self.key, self.models[0], payload, self.timeout or 600 + 30 * self.cost)
