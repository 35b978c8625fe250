"""The parts that need no torch: settings, scaling, windows and guides."""

import subprocess
import sys
import tracemalloc

import numpy as np
import pytest

from nostradamus.models.base import DataProfile, FitContext
from nostradamus.models.deep.models import Lstm
from nostradamus.models.deep.settings import Settings
from nostradamus.models.deep.windows import Preparation, Windows
from tests.engine.models.deep.support import NETWORKS, histories
from tests.synthetic import noise, wave

FULL = Settings(lags=24, scaling="window", log=True, patches=True, shortcuts=True)


def windows_of(series, settings, context):
    cut = histories(series, context.horizon)
    return Windows(cut, Preparation.fit(cut, settings, context))


def test_planning_does_not_import_torch():
    code = (
        "import sys; from nostradamus.models.base import DataProfile; from nostradamus.models.deep.models import Tcn\n"
        "shape = DataProfile(9, 99, 9); Tcn().defaults(shape), Tcn().space(shape), Tcn().suits(shape)\n"
        "sys.exit('torch' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@pytest.mark.parametrize("model", NETWORKS)
def test_the_first_default_is_the_studys_and_all_defaults_lie_in_the_space(model):
    shape = DataProfile(series=100, length=200, horizon=24, seasons=(12,))
    defaults, space = model().defaults(shape), model().space(shape)
    study = Settings.of(defaults[0])
    assert (study.lags, study.rate, study.stride, study.log, study.shortcuts) == (30, 0.001, 1, False, False)
    assert study.scaling == ("minmax" if model.body in ("lstm", "gru") else "zscore")
    assert {30, 48, 72} <= set(space["lags"])
    assert all(value in space[key] for params in defaults for key, value in params.items())


def test_a_preset_takes_the_networks_only_where_there_is_enough_to_learn_from():
    suits = Lstm().suits
    assert suits(DataProfile(series=50, length=90, horizon=12))
    assert suits(DataProfile(series=1, length=5_000, horizon=48))
    assert not suits(DataProfile(series=1, length=144, horizon=12))
    assert not suits(DataProfile(series=5_000, length=20, horizon=12))
    assert not suits(DataProfile(series=500, length=90, horizon=12, sparse=True))


@pytest.mark.parametrize(("scaling", "measures"), [("minmax", (np.min, np.max)), ("zscore", (np.mean, np.std))])
def test_each_series_is_scaled_by_itself(scaling, measures):
    packed = windows_of([wave(40), 1e6 * noise(70)], Settings(lags=8, scaling=scaling), FitContext(4)).packed
    for first, end in zip(packed.firsts, packed.ends, strict=True):
        assert [measure(packed.values[first:end]) for measure in measures] == pytest.approx([0, 1])


def test_nothing_from_an_origin_on_reaches_its_inputs():
    context = FitContext(10, (7, 210))
    series = [wave(n, 7) + noise(n, n) for n in (300, 600)]
    fitted = histories(series, 10, [noise(len(y))[:, None] for y in series])
    preparation = Preparation.fit(fitted, FULL, context)
    whole = Windows(fitted, preparation)
    for age in (12, 100, 260):
        cut = Windows(histories([y[:age] for y in series], 10, [one.past[:age] for one in fitted]), preparation)
        for then, now in zip(cut.inputs(cut.packed.ends), whole.inputs(whole.packed.firsts + age), strict=True):
            np.testing.assert_allclose(then, now, atol=1e-9)
    assert whole.inputs(whole.packed.firsts + 260).guides.any(axis=2).all(), "two profiles and the echo's two parts"


def test_the_profiles_of_a_clean_season_are_that_season_without_the_trend():
    settings = Settings(lags=24, shortcuts=True)
    windows = windows_of([wave(77, slope=2.0)], settings, FitContext(18, (12,)))
    guides = windows.inputs(windows.packed.ends).guides.sum(axis=1)[0] * wave(77, slope=2.0).std()
    np.testing.assert_allclose(guides, wave(95, level=0, slope=0)[77:], atol=1e-3)


def test_memory_follows_the_data_and_not_the_number_of_windows():
    series, context = [noise(20_000, seed) for seed in range(5)], FitContext(200, (24,))
    windows_of([noise(99)], FULL, context)  # so that imports are not counted
    tracemalloc.start()
    windows = windows_of(series, Settings(lags=600, shortcuts=True), context)
    windows.inputs(windows.packed.ends)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20 * sum(y.nbytes for y in series)  # all the windows would take 800 times the data
