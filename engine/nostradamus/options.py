"""The forecast options, defined once for Python, the command line and REST."""

from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, ValidationInfo, field_validator

from nostradamus.errors import InputError
from nostradamus.models.registry import MODELS

Preset = Literal["fast", "balanced", "best", "paper"]
MAX_HORIZON = 100_000


def _listed(value: Any) -> Any:
    """Accept one value, or text with commas, where a list is expected."""
    if isinstance(value, str):
        return [part.strip() for part in value.split(",") if part.strip()]
    if hasattr(value, "tolist"):
        value = value.tolist()
    return [value] if isinstance(value, int | float) else value


Listed = BeforeValidator(_listed)


class Options(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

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
            return f"There is no option {name!r}. The options are: {', '.join(cls.model_fields)}."
        reason = problem["msg"].removeprefix("Value error, ").rstrip(".")
        return f"The option {name} cannot be {problem['input']!r:.80}: {reason[0].lower()}{reason[1:]}."


class ForecastOptions(Options):
    horizon: int | None = Field(
        None, ge=1, le=MAX_HORIZON, description="Steps to forecast. Suggested from the data if absent."
    )
    preset: Preset = Field("balanced", description="How hard to search.")
    models: Annotated[tuple[str, ...] | None, Listed] = Field(
        None, min_length=1, description="Only these models may make the forecast."
    )
    tuner: Literal["bayesian", "genetic", "grid"] = Field(
        "bayesian", description="How whofts is tuned. Other models always use the Bayesian search."
    )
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

    @field_validator("models")
    @classmethod
    def _known_models(cls, names: tuple[str, ...] | None, info: ValidationInfo) -> tuple[str, ...] | None:
        if info.context and info.context.get("stored"):
            return names
        for name in names or ():
            if name not in MODELS:
                raise ValueError(f"there is no model {name!r:.40}; choose from {', '.join(MODELS)}")
            if not MODELS[name].installed:
                raise ValueError(MODELS[name].install_hint)
        return names and tuple(dict.fromkeys(names))

    @field_validator("levels")
    @classmethod
    def _percentages(cls, levels: tuple[float, ...]) -> tuple[float, ...]:
        if any(level < 1 for level in levels):
            raise ValueError("levels are percentages, so write 80 rather than 0.8")
        return tuple(sorted(set(levels)))


def bound_columns(levels: tuple[float, ...]) -> list[str]:
    return [f"{side}-{level:g}" for level in levels for side in ("lo", "hi")]
