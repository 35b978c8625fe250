"""The training loop. Each round draws fresh examples from its own seed, so a resumed run repeats an unbroken one."""

import time
from pathlib import Path

import numpy as np
import torch

from nostradamus.models.pretrained import network
from nostradamus.models.pretrained.learning import pinball
from training import optimiser
from training.examples import examples

TRUNK, HEAD = 192, 128
BATCH = 512
RATE, WARM_UP = 2e-3, 60
COOLING = 0.6  # the last share of the run, over which the rate falls to nothing

Weights = dict[str, torch.Tensor]


def initial_weights(seed: int) -> Weights:
    context, ahead, guesses = (field.shape[-1] for field in examples(np.random.default_rng(seed), 1)[:3])
    layers = {"read": (context, TRUNK, 1.0)}
    for block in range(network.BLOCKS):
        layers |= {f"think{block}": (TRUNK, TRUNK, 1.0), f"mix{block}": (TRUNK, TRUNK, 0.4)}
    layers |= {"gain": (TRUNK, HEAD, 0.2), "offset": (TRUNK, HEAD, 0.7), "step": (ahead, HEAD, 1.0)}
    layers |= {"head": (HEAD, HEAD, 1.0), "gates": (HEAD, guesses, 0.01), "shape": (HEAD, 3, 0.01)}
    generator = torch.Generator().manual_seed(seed)
    weights = {}
    for name, (reads, writes, gain) in layers.items():
        weights[name] = torch.randn(reads, writes, generator=generator) * gain / reads**0.5
        weights[f"{name}_bias"] = torch.zeros(writes)
    return {name: weight.requires_grad_() for name, weight in weights.items()}


def save(weights: Weights, path: Path) -> None:
    arrays = {name: weight.detach().numpy().astype(np.float16) for name, weight in weights.items()}
    with path.open("wb") as file:
        np.savez_compressed(file, allow_pickle=False, **arrays)


def train(output: Path, checkpoint: Path, *, rounds: int, steps: int, seed: int) -> None:
    """Run ``rounds`` of ``steps`` each, going on from the checkpoint if there is one."""
    torch.set_num_threads(1)
    weights = initial_weights(seed)
    states = {name: optimiser.start(weight.detach()) for name, weight in weights.items()}
    plan, done = [rounds, steps, seed], 0
    if checkpoint.exists():
        stored = torch.load(checkpoint, weights_only=True)
        if stored["plan"] != plan:
            raise ValueError(f"{checkpoint} is from a run with other settings. Delete it, or name another checkpoint.")
        weights, states, done = stored["weights"], stored["states"], stored["done"]
    for turn in range(done, rounds):
        rng = np.random.default_rng((seed, turn))
        # Drawing an example costs as much as learning from it, so each is used twice.
        pool = [torch.from_numpy(field) for field in examples(rng, steps * BATCH // 2)]
        order = np.concatenate([rng.permutation(len(pool[0])) for _ in range(2)])
        figures = []
        for place, rows in enumerate(torch.from_numpy(order[: steps * BATCH]).split(BATCH)):
            step = turn * steps + place + 1
            loss, figure = pinball(weights, [field[rows] for field in pool])
            loss.backward()
            torch.nn.utils.clip_grad_norm_(weights.values(), 1.0, error_if_nonfinite=True)
            rate = RATE * min(step / WARM_UP, 1, (1.003 - step / (rounds * steps)) / COOLING)
            with torch.no_grad():
                for name, weight in weights.items():
                    optimiser.update(weight, states[name], step, rate)
                    weight.grad = None
            figures.append(figure)
        partial = checkpoint.with_suffix(".partial")
        torch.save({"plan": plan, "done": turn + 1, "weights": weights, "states": states}, partial)
        partial.replace(checkpoint)
        print(f"round {turn + 1}/{rounds}: loss {np.mean(figures):.4f}, {time.process_time():.0f} CPU s", flush=True)
    save(weights, output)
