"""SOAP (Vyas et al., 2024): Adam in the eigenbasis of each matrix's gradients."""

import torch

MOMENTUM, SMOOTHING, DECAY = 0.95, 0.99, 0.02
OBSERVE_EVERY, TURN_EVERY = 3, 40

State = dict[str, torch.Tensor]


def start(weight: torch.Tensor) -> State:
    state = {"mean": torch.zeros_like(weight), "square": torch.zeros_like(weight)}
    if weight.ndim == 2:
        for side, count in zip(("left", "right"), weight.shape, strict=True):
            state[side], state[f"{side}_moments"] = torch.eye(count), torch.zeros(count, count)
    return state


def _turn(state: State) -> None:
    """Move to the current eigenvectors, carrying Adam's averages along."""
    turns = []
    for side in ("left", "right"):
        moments = state[f"{side}_moments"].double()
        basis = torch.linalg.eigh(moments + 1e-20 * torch.eye(len(moments))).eigenvectors.float().contiguous()
        turns.append(basis.T @ state[side])
        state[side] = basis
    left, right = turns
    state["mean"] = left @ state["mean"] @ right.T
    state["square"] = left**2 @ state["square"] @ right.T**2


def update(weight: torch.Tensor, state: State, step: int, rate: float) -> None:
    """One step, counted from 1. Call it with gradients switched off."""
    gradient, matrix = weight.grad, weight.ndim == 2
    if matrix:
        if step % OBSERVE_EVERY == 0:
            state["left_moments"].addmm_(gradient, gradient.T, beta=0.97)
            state["right_moments"].addmm_(gradient.T, gradient, beta=0.97)
        if step % TURN_EVERY == 0 or step == 12:
            _turn(state)
        gradient = state["left"].T @ gradient @ state["right"]
    state["mean"].lerp_(gradient, 1 - MOMENTUM)
    state["square"].lerp_(gradient * gradient, 1 - SMOOTHING)
    move = state["mean"] / (state["square"].sqrt() + 1e-10)
    if matrix:
        move = state["left"] @ move @ state["right"].T
        weight.mul_(1 - rate * DECAY)
    weight.add_(move, alpha=-rate * (1 - SMOOTHING**step) ** 0.5 / (1 - MOMENTUM**step))
