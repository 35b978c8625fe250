"""The curl and Python calls that repeat a forecast."""

import json
import re
import shlex
from dataclasses import dataclass
from typing import Any, Self

from nostradamus.options import ForecastOptions
from nostradamus_backend.api import PREFIX


def _plain(value: Any) -> Any:
    if isinstance(value, list):
        return [_plain(item) for item in value]
    return int(value) if isinstance(value, float) and value.is_integer() else value


@dataclass(frozen=True)
class Call:
    filename: str
    options: dict[str, Any]

    @classmethod
    def of(cls, filename: str, reading: dict[str, Any], forecast: ForecastOptions) -> Self:
        """Only what was asked for: the rest is guessed again in the same way. Benchmarks change no forecast."""
        given = forecast.model_dump(mode="json", exclude_defaults=True, exclude={"benchmark"}) | reading
        # As text, which a form field can hold too.
        if forecast.ignore:
            given["ignore"] = ["..".join(stretch) for stretch in forecast.ignore]
        if forecast.bounds:
            given["bounds"] = ",".join("" if bound is None else str(_plain(bound)) for bound in forecast.bounds)
        return cls(filename, {name: _plain(value) for name, value in given.items()})

    def curl(self, server: str, *, with_key: bool) -> str:
        # curl gives a meaning of its own to commas, semicolons and quotes in a file's name.
        name = (
            self.filename
            if re.fullmatch(r"\w[\w. -]*", self.filename)
            else json.dumps(self.filename, ensure_ascii=False)
        )
        lines = [f"curl --fail-with-body {shlex.quote(server.rstrip('/') + PREFIX + '/forecasts')}"]
        lines += ['-H "Authorization: Bearer $NOSTRADAMUS_KEY"'] * with_key
        lines.append(f"-F {shlex.quote(f'file=@{name}')}")
        for option, value in self.options.items():
            for item in value if isinstance(value, list) and value else [value]:
                text = item if isinstance(item, str) else json.dumps(item)
                flag = "-F" if re.fullmatch(r"[\w.-]+", text) else "--form-string"
                lines.append(f"{flag} {shlex.quote(f'{option}={text}')}")
        return " \\\n  ".join([*lines, "-F benchmark=false", "-o forecast.csv"])

    def python(self) -> str:
        arguments = [repr(self.filename), *(f"{name}={value!r}" for name, value in self.options.items())]
        return "\n".join(
            [
                "import nostradamus",
                "",
                "result = nostradamus.forecast(",
                *(f"    {argument}," for argument in arguments),
                ")",
                "result.forecast.to_csv('forecast.csv', index=False)",
            ]
        )
