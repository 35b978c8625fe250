"""The forecast options, defined once for Python, the command line and REST."""

import re
from collections.abc import Collection, Sequence
from datetime import date, datetime, time
from difflib import get_close_matches
from typing import Annotated, Any, Literal, Self, TypedDict

from pydantic import BeforeValidator, ConfigDict, Field, ValidationError, ValidationInfo, field_validator

from nostradamus.errors import InputError
from nostradamus.models.registry import MODELS
from nostradamus.utils.frozen import Frozen

Preset = Literal["fast", "balanced", "best", "paper"]
Tuner = Literal["bayesian", "genetic", "grid"]
Point = Literal["median", "mean"]
MAX_HORIZON = 100_000
PATH_LEVELS = (50.0, 80.0, 95.0, 99.8)  # always forecast: means and paths are made from these bands
_MOMENT = re.compile(r"-?\d{1,18}|\d{4}-\d\d(-\d\d([ T]\d\d(:\d\d(:\d\d(\.\d+)?)?)?(Z|[+-]\d\d:\d\d)?)?)?")


def nearest(name: object, known: Collection[str]) -> str | None:
    """The known name that a misspelt one most resembles, if any does."""
    found = get_close_matches(str(name)[:80].lower().replace("-", "_"), known, n=1, cutoff=0.65)
    return found[0] if found else None


def no_such_option(name: object, known: Collection[str]) -> str:
    """The refusal of an unknown option, with the nearest one or else all of them."""
    meant = nearest(name, known)
    remedy = f"Did you mean {meant!r}?" if meant else f"The options are: {', '.join(known)}."
    return f"There is no option {name!r:.80}. {remedy}"


def _listed(value: Any) -> Any:
    """Accept one value, or text with commas, where a list is expected."""
    if isinstance(value, str):
        return [part.strip() for part in value.split(",") if part.strip()]
    if hasattr(value, "tolist"):
        value = value.tolist()
    return [value] if isinstance(value, int | float) else value


def _moment(value: Any) -> str:
    """A date, a time or a step number as text, which JSON can hold."""
    if isinstance(value, datetime) and value.time() == time():
        value = value.date()
    text = value.isoformat() if isinstance(value, date) else str(value).strip()
    if not _MOMENT.fullmatch(text):
        raise ValueError("write dates as 2020-03-15, and a stretch as a pair of them or as 2020-03-15..2020-06-30")
    return text


def _stretch(value: Any) -> tuple[str, ...]:
    parts = value.split("..", 2) if isinstance(value, str) else value if isinstance(value, list | tuple) else [value]
    if not 1 <= len(parts) <= 3:
        raise ValueError("a stretch is a first date, a last date and, if it is for one series, that series' name")
    return _moment(parts[0]), _moment(parts[:2][-1]), *map(str, parts[2:])


def _stretches(value: Any) -> Any:
    if isinstance(value, tuple) and len(value) == 2 and not any(isinstance(part, list | tuple) for part in value):
        value = [value]  # one pair, without the list around it
    if not isinstance(value, list | tuple):
        value = list(value) if hasattr(value, "ndim") and value.ndim else [value]
    stretches: list[Any] = []
    for each in value:
        # Commas part the stretches of a text, unless they are in the name of a series.
        several = isinstance(each, str) and each.split(",")[0].count("..") < 2
        stretches += _listed(each) if several else [each]
    return [_stretch(each) for each in stretches]


def _pair(value: Any) -> Any:
    parts = value.split(",") if isinstance(value, str) else value
    if not isinstance(parts, list | tuple) or len(parts) != 2:
        raise ValueError("give the lowest and the highest value, such as 0,100, and leave either empty for no limit")
    return [None if isinstance(part, str) and part.strip().lower() in ("", "none") else part for part in parts]


Listed = BeforeValidator(_listed)
Stretch = tuple[str, str] | tuple[str, str, str]
Bounds = Annotated[tuple[float | None, float | None], BeforeValidator(_pair)]


class Options(Frozen):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    @classmethod
    def parse(cls, **given: Any) -> Self:
        """Validate keyword options, treating None as absent, and refuse with an InputError."""
        try:
            return cls(**{name: value for name, value in given.items() if value is not None})
        except ValidationError as error:
            raise InputError(" ".join(cls._explain(problem) for problem in error.errors())) from None

    @classmethod
    def _explain(cls, problem: Any) -> str:
        name = problem["loc"][0] if problem["loc"] else "options"
        if problem["type"] == "extra_forbidden":
            return no_such_option(name, cls.model_fields)
        reason = problem["msg"].removeprefix("Value error, ").rstrip(".")
        meant = problem["type"] == "literal_error" and nearest(problem["input"], re.findall(r"'(\w+)'", reason))
        hint = f" Did you mean {meant!r}?" if meant else ""
        return f"The option {name} cannot be {problem['input']!r:.80}: {reason[0].lower()}{reason[1:]}.{hint}"


class ForecastOptions(Options):
    horizon: int | None = Field(
        None, ge=1, le=MAX_HORIZON, description="Steps to forecast. Suggested from the data if absent."
    )
    preset: Preset = Field("balanced", description="How hard to search.")
    models: Annotated[tuple[str, ...] | None, Listed] = Field(
        None, min_length=1, description="Only these models may make the forecast."
    )
    tuner: Tuner = Field("bayesian", description="How whofts is tuned. Other models always use the Bayesian search.")
    season: Annotated[tuple[Annotated[int, Field(ge=1, le=1_000_000)], ...] | None, Listed] = Field(
        None, min_length=1, max_length=3, description="Steps in a season; several allowed, 1 for none. Found if absent."
    )
    levels: Annotated[tuple[Annotated[float, Field(gt=0, lt=100)], ...], Listed] = Field(
        (80, 95), max_length=20, description="Interval levels, in percent."
    )
    holidays: str | None = Field(
        None, max_length=12, description="Country code for public holidays, such as BR or US-CA."
    )
    time_limit: float | None = Field(
        None, gt=0, le=1e7, description="Seconds after which the best forecast so far is returned."
    )
    seed: int = Field(0, ge=0, lt=2**31, description="The same seed gives the same result.")
    benchmark: bool = Field(False, description="Also run pmdarima's ARIMA and Prophet on the same holdout.")
    point: Point = Field("median", description="What the forecast column holds. Means add up; medians do not.")
    hierarchy: bool = Field(False, description="Also forecast the sums over the id columns, so that all add up.")
    ignore: Annotated[tuple[Stretch, ...], BeforeValidator(_stretches)] = Field(
        (),
        max_length=1000,
        description="Stretches not to learn from or score: FIRST..LAST, or FIRST..LAST..SERIES for one series.",
    )
    bounds: Bounds | None = Field(None, description="What the series cannot go beyond: LOW,HIGH. Either may be empty.")

    @field_validator("models")
    @classmethod
    def _known_models(cls, names: tuple[str, ...] | None, info: ValidationInfo) -> tuple[str, ...] | None:
        if info.context and info.context.get("stored"):
            return names
        for name in names or ():
            if name not in MODELS:
                meant = nearest(name, MODELS)
                remedy = f"the nearest is {meant!r}" if meant else f"choose from {', '.join(MODELS)}"
                raise ValueError(f"there is no model {name!r:.40}; {remedy}")
            if not MODELS[name].installed:
                raise ValueError(MODELS[name].install_hint)
        return names and tuple(dict.fromkeys(names))

    @field_validator("levels")
    @classmethod
    def _percentages(cls, levels: tuple[float, ...]) -> tuple[float, ...]:
        if any(level < 1 for level in levels):
            raise ValueError("levels are percentages, so write 80 rather than 0.8")
        return tuple(sorted(set(levels)))

    @field_validator("bounds")
    @classmethod
    def _in_order(cls, bounds: Bounds | None) -> Bounds | None:
        low, high = bounds or (None, None)
        if low is not None and high is not None and low >= high:
            raise ValueError("the lower bound comes first, and must be below the upper")
        return None if low is None and high is None else bounds

    @property
    def _all_levels(self) -> tuple[float, ...]:
        """The levels that the ensemble forecasts, ascending: the user's, and those that paths need."""
        return tuple(sorted({*self.levels, *PATH_LEVELS}))

    def _places(self, levels: Sequence[float]) -> list[int]:
        return [self._all_levels.index(level) for level in levels]


class ForecastKeywords(TypedDict, total=False):
    """ForecastOptions as an editor and mypy see them, less the horizon. A test keeps the two in step."""

    preset: Preset | None
    models: str | Sequence[str] | None
    tuner: Tuner | None
    season: int | Sequence[int] | None
    levels: float | Sequence[float] | None
    holidays: str | None
    time_limit: float | None
    seed: int | None
    benchmark: bool | None
    point: Point | None
    hierarchy: bool | None
    ignore: str | Sequence[str | date | int | Sequence[str | date | int]] | None
    bounds: tuple[float | None, float | None] | None


def bound_columns(levels: tuple[float, ...]) -> list[str]:
    return [f"{side}-{level:g}" for level in levels for side in ("lo", "hi")]
