"""What makes each network what it is."""

from itertools import product

import pytest

from nostradamus.models.deep.models import DeepMlp

torch = pytest.importorskip("torch")
networks = pytest.importorskip("nostradamus.models.deep.networks")


@pytest.fixture(autouse=True)
def seeded():
    with torch.random.fork_rng(devices=[]):
        torch.manual_seed(0)
        yield


def steps_seen(body, steps, state):
    """The steps on which a state depends. ``state`` picks it from the body's features."""
    inputs = torch.randn(4, steps, 1, dtype=torch.float64, requires_grad=True)
    state(body.double()(inputs)).sum().backward()
    return inputs.grad.abs().sum(dim=(0, 2)).nonzero().flatten().tolist()


def tcn(steps, **changes):
    params = {"stacks": 1, "filters": 32, "dilation": 8, "kernel": 6, "sequence": True} | changes
    return networks.Tcn(steps, 1, params)


def test_no_tcn_state_depends_on_a_later_step():
    for step in (0, 7, 22):
        seen = steps_seen(tcn(24), 24, lambda features, step=step: features.view(4, 32, 24)[:, :, step])
        assert seen == list(range(step + 1))


@pytest.mark.parametrize(
    ("stacks", "dilation", "kernel", "field"), [(1, 8, 3, 31), (1, 8, 6, 76), (1, 16, 6, 156), (3, 8, 3, 91)]
)
def test_the_tcn_has_the_stated_receptive_field(stacks, dilation, kernel, field):
    body = tcn(160, stacks=stacks, dilation=dilation, kernel=kernel, sequence=False)
    assert steps_seen(body, 160, lambda features: features) == list(range(160 - field, 160))


def test_a_tcn_block_with_no_weights_passes_its_input_on():
    blocks, states = tcn(12).blocks, torch.randn(2, 32, 12)
    for weights in blocks.parameters():
        torch.nn.init.zeros_(weights)
    assert torch.equal(blocks(states), states)


@pytest.mark.parametrize(("units", "radius"), [(32, 0.9), (128, 0.5)])
def test_every_reservoir_is_sparse_and_has_the_set_spectral_radius(units, radius):
    body = networks.EchoState(1, {"layers": 4, "units": units, "sequence": True, "radius": radius})
    for layer in range(4):
        reservoir = getattr(body.layers, f"weight_hh_l{layer}")
        assert (reservoir != 0).float().mean() == pytest.approx(0.1, abs=0.01)
        assert torch.linalg.eigvals(reservoir.double()).abs().max() == pytest.approx(radius, rel=1e-4)


def test_a_reservoir_forgets_how_its_input_began():
    body = networks.EchoState(1, {"layers": 1, "units": 64, "sequence": True, "radius": 0.9})
    inputs = torch.randn(1, 100, 1).repeat(2, 1, 1)
    inputs[1, 0] += 3
    gaps = body(inputs).view(2, 100, 64).diff(dim=0).abs().amax(dim=(0, 2))
    assert gaps[-1] < 1e-4 < 0.01 < gaps[2]


@pytest.mark.parametrize(("name", "gates"), [("elman", 1), ("gru", 3), ("lstm", 4)])
def test_a_recurrent_body_has_its_gates_and_gives_its_last_state_or_all(name, gates):
    for sequence, features in ((False, 32), (True, 5 * 32)):
        body = networks.BODIES[name](5, 1, {"layers": 2, "units": 32, "sequence": sequence})
        assert body.layers.weight_hh_l1.shape == (gates * 32, 32)
        assert body(torch.zeros(3, 5, 1)).shape == (3, features)
        assert steps_seen(body, 5, lambda features: features) == [0, 1, 2, 3, 4]


def test_a_cnn_has_shrinking_kernels_and_pools_no_further_than_one_step():
    for (pooling, steps), left in zip(product((False, True), (4, 40)), (4, 40, 1, 3), strict=True):
        body = networks.Cnn(steps, 1, {"layers": 4, "filters": 16, "pooling": pooling})
        assert [part.kernel_size[0] for part in body.blocks if isinstance(part, torch.nn.Conv1d)] == [7, 5, 3, 3]
        assert body(torch.zeros(2, steps, 1)).shape == (2, 16 * left)


def test_the_perceptron_has_the_layers_that_its_setting_names():
    body = networks.Mlp(10, 2, DeepMlp.study)
    shapes = [tuple(part.weight.shape) for part in body if isinstance(part, torch.nn.Linear)]
    assert shapes == [(8, 20), (16, 8), (32, 16), (16, 32), (8, 16)]
