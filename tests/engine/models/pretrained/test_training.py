"""The generator and the training command, at a tiny size."""

import numpy as np
import pytest

from nostradamus.models.pretrained import network
from nostradamus.models.pretrained.features import Inputs
from training.examples import examples

torch = pytest.importorskip("torch")
train = pytest.importorskip("training.train")


@pytest.fixture(scope="module")
def drawn():
    return examples(np.random.default_rng(12345), 3000)


def test_examples_are_finite_and_follow_their_seed(drawn):
    assert all(np.isfinite(field).all() and field.dtype == np.float32 for field in drawn)
    same, other = (examples(np.random.default_rng(seed), 1)[-1] for seed in (12345, 1))
    np.testing.assert_array_equal(same, drawn[-1][: len(same)])
    assert not np.allclose(other[:100], same[:100])


def test_the_shipped_weights_are_calibrated_on_fresh_examples(drawn):
    """Fails if the features change and the weights do not."""
    *fields, floor, target = drawn
    inputs = Inputs(*fields)
    low, middle, high = (np.maximum(found, floor) for found in network.forward(network.load(), inputs))
    assert 0.76 < ((low <= target) & (target <= high)).mean() < 0.85
    assert np.median(np.abs(target - middle)) < 0.85 * np.median(np.abs(target - inputs.base))


def test_pytorch_and_numpy_agree(drawn):
    fields = [field[::30] for field in drawn[:4]]
    weights = {name: torch.from_numpy(weight) for name, weight in network.load().items()}
    theirs = network.forward(weights, Inputs(*map(torch.from_numpy, fields)), None, torch.relu, torch.exp)
    np.testing.assert_allclose(torch.stack(theirs), network.forward(network.load(), Inputs(*fields)), 1e-3, 1e-3)


def test_training_learns_and_a_resumed_run_repeats_an_unbroken_one(tmp_path, monkeypatch, drawn):
    for name, value in {"TRUNK": 24, "HEAD": 16, "BATCH": 64, "WARM_UP": 2}.items():
        monkeypatch.setattr(train, name, value)
    monkeypatch.setattr(train, "examples", lambda rng, count: drawn)

    def run(name, seed=0):
        train.train(tmp_path / f"{name}.npz", tmp_path / f"{name}.pt", rounds=2, steps=40, seed=seed)
        return network.load(tmp_path / f"{name}.npz")

    def interrupt(*_, **__):
        raise InterruptedError

    unbroken = run("unbroken")
    with monkeypatch.context() as patch:
        patch.setattr("builtins.print", interrupt)  # a round is reported once its checkpoint is written
        with pytest.raises(InterruptedError):
            run("resumed")
    np.testing.assert_equal(run("resumed"), unbroken)
    with pytest.raises(ValueError, match="other settings"):
        run("resumed", seed=1)

    batch = [torch.from_numpy(field) for field in drawn]
    learnt = {name: torch.from_numpy(weight) for name, weight in unbroken.items()}
    assert train.pinball(learnt, batch)[1] < train.pinball(train.initial_weights(0), batch)[1] - 0.02
