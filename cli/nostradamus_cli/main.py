"""The nostradamus command. Nothing heavy is imported until a command runs, so that --help is instant."""

from typing import Any

import click

from nostradamus import InputError, __version__
from nostradamus_cli import saved, service
from nostradamus_cli.forecast import anomalies, forecast
from nostradamus_cli.inspect import inspect
from nostradamus_cli.models import models
from nostradamus_cli.terminal import printable


class _BadInput(click.ClickException):
    exit_code = 2


class _Commands(click.Group):
    def invoke(self, context: click.Context) -> Any:
        try:
            return super().invoke(context)
        except InputError as error:
            raise _BadInput(printable(str(error))) from None

    def list_commands(self, context: click.Context) -> list[str]:
        return list(self.commands)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(__version__, prog_name="nostradamus")
def main() -> None:
    """Forecast time series, with intervals and an honest holdout report."""


for _command in (forecast, *saved.COMMANDS, anomalies, inspect, models, *service.COMMANDS):
    main.add_command(_command)
