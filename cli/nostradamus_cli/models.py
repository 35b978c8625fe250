"""nostradamus models"""

import click

from nostradamus.models.registry import MODELS
from nostradamus_cli.terminal import emit_table, say


@click.command()
def models() -> None:
    """List the models, and whether each is installed."""
    rows = [(each.name, each.family, "yes" if each.installed else "no", each.description) for each in MODELS.values()]
    emit_table([("model", "family", "installed", "description"), *rows])
    for entry in {each.extra or each.name: each for each in MODELS.values() if not each.installed}.values():
        say(entry.install_hint)
