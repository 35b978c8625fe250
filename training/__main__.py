"""The one command that makes the pretrained model's weights."""

from pathlib import Path

import click
from threadpoolctl import threadpool_limits

from nostradamus.models.pretrained.network import WEIGHTS
from training.train import train

FILE = click.Path(dir_okay=False, path_type=Path)


@click.command(context_settings={"show_default": True})
@click.option("--output", type=FILE, default=WEIGHTS, show_default="the package's weights", help="Written at the end.")
@click.option("--checkpoint", type=FILE, default="build/pretrained.pt", help="Written after each round; resumed from.")
@click.option("--rounds", type=click.IntRange(1), default=30, help="Each draws new series.")
@click.option("--steps", type=click.IntRange(1), default=250, help="Optimiser steps in a round.")
@click.option("--seed", type=click.IntRange(0), default=0)
def main(output: Path, checkpoint: Path, rounds: int, steps: int, seed: int) -> None:
    """Train the pretrained model on synthetic series, on one core."""
    for path in (output, checkpoint):
        path.parent.mkdir(parents=True, exist_ok=True)
    try:
        with threadpool_limits(1):
            train(output, checkpoint, rounds=rounds, steps=steps, seed=seed)
    except ValueError as error:
        raise click.ClickException(str(error)) from error


if __name__ == "__main__":
    main()
