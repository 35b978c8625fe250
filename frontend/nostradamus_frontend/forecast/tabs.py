"""The tabs under a forecast's answer. Each gives the values for its template in templates/forecast/tabs."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import pandas as pd
from fastapi import Request
from pydantic import BaseModel, Field

from nostradamus import InputError
from nostradamus.hierarchy.structure import Hierarchy
from nostradamus.planning import periods
from nostradamus.planning.inputs import prepare
from nostradamus.report import period_totals
from nostradamus.report.focus import Focus, largest_first
from nostradamus.report.sections import SECTIONS
from nostradamus.report.sections.series import ORDERS, ordered, series_table
from nostradamus.report.sections.totals import stock_table, totals_section, totals_title
from nostradamus.utils import timestamps
from nostradamus.utils.formatting import finite
from nostradamus_backend import cache
from nostradamus_backend.db.tables import Reading
from nostradamus_frontend.forecast import repeating, scenarios, track_record
from nostradamus_frontend.forecast.lineage import Lineage
from nostradamus_frontend.paging import Pager
from nostradamus_frontend.rendering import address
from nostradamus_frontend.unusual import Unusual

Values = dict[str, Any]

# Under one tab of their own, since few people need them.
WORKINGS = {"holdout": "Holdout", "models": "Models", "why": "Why", "data": "Data", "repeat": "Repeat"}
_SERVICE_LEVELS = ("50", "80", "90", "95", "98", "99")
_WHOLE = "all"


class View(BaseModel):
    """What is in view is in the address, so that it survives a reload and can be shared."""

    tab: str = ""
    series: str | None = None
    search: str = ""
    order: str = "wape"
    page: int = Field(1, ge=1)
    zoom: str = ""
    ignore: str | None = None
    # These are text because they are sent while they are being typed.
    by: str = ""
    target: str = ""
    lead_time: str = ""
    service_level: str = "95"


@dataclass(frozen=True)
class Tabs:
    request: Request
    lineage: Lineage
    focus: Focus
    view: View

    @property
    def titles(self) -> dict[str, str]:
        """The tabs that apply to this forecast."""
        focus, data = self.focus, self.focus.result._dataset
        offered = [
            ("totals", totals_title(focus), True),
            ("numbers", "Numbers", True),
            ("stock", "Stock", focus.adds_up),
            ("what-if", "What if", data is not None and data._covariates.shape[1] > 0),
            ("series", "Series", focus.many),
            ("unusual", "Unusual values", not self.lineage.is_scenario),
            ("updates", "Track record", not self.lineage.is_scenario),
        ]
        return {key: title for key, title, applies in offered if applies}

    @property
    def current(self) -> str:
        first = "totals" if self.focus.result._can_plan else "numbers"
        return self.view.tab if self.view.tab in self.titles | WORKINGS else first

    def panel(self) -> Values:
        """``template`` names the tab's own."""
        own: dict[str, Callable[[], Values]] = {
            "totals": self._totals,
            "stock": self._stock,
            "what-if": self._what_if,
            "series": self._series,
            "unusual": self._unusual,
            "updates": self._updates,
            "repeat": self._repeat,
        }
        tab = self.current
        if tab in ("totals", "stock") and not self.focus.result._can_plan:
            return {"template": "outdated"}
        if tab in own:
            return {"template": tab, **own[tab]()}
        return {"template": "section", "section": SECTIONS[tab.capitalize()](self.focus)}

    def _link(self, name: str) -> str:
        return address(self.request, series=name)

    def _totals(self) -> Values:
        focus, view = self.focus, self.view
        offered = {alias: name.capitalize() for alias, name in periods.suggested(focus.result).items()}
        by = None if view.by == _WHOLE else view.by if view.by in offered else period_totals.usual(focus)
        target = _number(view.target) if focus.adds_up else None
        query = {name: value for name, value in (("by", by), ("target", target)) if value is not None}
        return {
            "section": totals_section(focus, by, target, self._link),
            "periods": offered | {_WHOLE: f"All {focus.summary.span}"},
            "by": by or _WHOLE,
            "query": query,
        }

    def _stock(self) -> Values:
        focus, view, nodes = self.focus, self.view, self.focus.result._evidence.nodes
        lead_time = _number(view.lead_time)
        lead_time = len(focus.forecast) if lead_time is None else int(lead_time)
        level = view.service_level if view.service_level in _SERVICE_LEVELS else "95"
        sums = set() if nodes is None else set(nodes["unique_id"][: Hierarchy(nodes).sums])
        names = [name for name in largest_first(focus.result) if name not in sums]
        pager = Pager.nearest(view.page, len(names))
        values = {
            "pager": pager,
            "levels": {each: f"{each} times in 100" for each in _SERVICE_LEVELS},
            "query": {"lead_time": lead_time, "service_level": level},
        }
        try:
            return values | {"table": stock_table(focus, names[pager.start : pager.stop], lead_time, float(level))}
        except InputError as error:
            return values | {"table": None, "refusal": str(error)}

    def _what_if(self) -> Values:
        focus, lineage, data = self.focus, self.lineage, self.focus.result._dataset
        assert data
        known, ends = data.understood.known_covariates, timestamps.written(pd.Index(focus.forecast["ds"].iloc[[0, -1]]))
        listed = [*filter(None, [lineage.original]), *lineage.scenarios] if lineage.scenarios else []
        labels = (data._covariates[name] for name in known if data._covariates[name].dtype == "category")
        return {
            "known": known,
            "past": data.understood.past_covariates,
            "uses": [use for use in focus.summary.covariates if use.name in known],
            "labels": [label for column in labels for label in column.cat.categories[:50]],
            "ends": [end.partition(" ")[0] for end in ends],
            "plan": scenarios.plan_table(focus, known) if known else None,
            "scenarios": [(job, scenarios.standing(job, lineage.original)) for job in listed],
        }

    def _series(self) -> Values:
        view = self.view
        scores = ordered(self.focus.result, view.order if view.order in ORDERS else "wape", view.search.strip())
        pager = Pager.nearest(view.page, len(scores))
        table = series_table(scores.iloc[pager.start : pager.stop], self.focus, self._link)
        return {"table": table, "pager": pager, "orders": ORDERS}

    def _unusual(self) -> Values:
        focus, options = self.focus, self.focus.summary.options
        data = cache.dataset(self.lineage.session, self.lineage.job)
        with_sums = prepare(data, options.model_copy(update={"ignore": ()})).dataset
        unusual = Unusual.of(
            with_sums, focus.name, f"{focus.title}, the history", options, self.view.ignore, focus.view
        )
        return {"unusual": unusual, "changed": set(unusual.stretches) != set(options.ignore)}

    def _updates(self) -> Values:
        blocks = track_record.blocks(self.lineage.session, self.lineage, self.focus)
        return {"record": blocks, "server": str(self.request.base_url).rstrip("/")}

    def _repeat(self) -> Values:
        lineage, signed_in = self.lineage, self.request.state.user.email is not None
        reading = lineage.session.get_one(Reading, lineage.job.reading_id)
        call = repeating.Call.of(lineage.dataset.filename, reading.options, self.focus.summary.options)
        return {"curl": call.curl(str(self.request.base_url), with_key=signed_in), "python": call.python()}


def _number(text: str) -> float | None:
    try:
        return finite(float(text))
    except ValueError:
        return None
