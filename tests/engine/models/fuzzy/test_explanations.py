"""Rules reach the user in the series' own units."""

import re

import numpy as np
import pytest

import nostradamus
from nostradamus.models.base import DataProfile, FitContext
from nostradamus.models.common.transforms import Transform
from nostradamus.models.fuzzy.takagi_sugeno.online import Afsm, EvolvingTs
from nostradamus.models.fuzzy.tree.model import FuzzyTree
from nostradamus.models.fuzzy.whofts.chen import Chen
from nostradamus.models.fuzzy.whofts.model import Whofts
from nostradamus.models.fuzzy.wording import Wording
from tests.engine.models.fuzzy.histories import history
from tests.synthetic import noise, table, wave

VALUES = wave(120, level=5000, slope=0, swing=300) + noise(120, size=20)
every_model = pytest.mark.parametrize("model", [Whofts, Chen, Afsm, EvolvingTs, FuzzyTree])


def explained(model, values, **transform):
    params = {**model().defaults(DataProfile(1, len(values), 6, (12,)))[0], "adjust": False, **transform}
    fitted = model().fit([history(values)], params, FitContext(6, (12,), 3600))
    return fitted.predict([history(values)]), fitted.explain()


@every_model
@pytest.mark.parametrize("log", [False, True])
def test_rules_speak_of_values_that_the_series_takes(model, log):
    _, (rules, *_) = explained(model, VALUES, log=log, difference="none")
    assert rules.kind == "rules"
    outcomes = [
        float(re.fullmatch(r"If .+, then .+ about ([\d,]+)\.", row[0])[1].replace(",", "")) for row in rules.rows
    ]
    assert 4500 < min(outcomes) <= max(outcomes) < 5500


@every_model
@pytest.mark.parametrize("difference", ["none", "first"])
@pytest.mark.parametrize(
    "values", [np.arange(12.0), np.r_[np.zeros(40), 1], np.r_[1, np.zeros(900)], VALUES * 1e-12, -VALUES * 1e12]
)
def test_awkward_series_get_finite_forecasts_and_short_tables(model, values, difference):
    prediction, exhibits = explained(model, values, difference=difference)
    assert np.isfinite(prediction.point).all()
    for exhibit in exhibits:
        assert 0 < len(exhibit.rows) <= 60
        assert not re.search(r"\b(nan|inf|None)\b", str(exhibit.rows))


@pytest.mark.parametrize("log", [False, True])
@pytest.mark.parametrize("difference", ["none", "first"])
def test_a_stated_amount_is_what_the_forecast_would_be(log, difference):
    past = history(VALUES - 4600)
    transform = Transform.fit(past, {"log": log, "difference": difference}, FitContext(1))
    expected = transform.invert(past, np.array([0.7]))[0] - past.y[-1] * transform.lag
    assert Wording(transform, past.y[-1]).amount(0.7) == pytest.approx(expected)


def test_chen_averages_the_sets_that_followed_without_counting_them():
    # The mean is 0, so the seven sets are centred on -30, -20 and so on to 30. After -20 come 0, 0 and 20.
    past = history(np.array([-25.0, 25, 20, 20, 0, -20, 0, -20, 0, -20, 20, 20, -20]))
    fitted = Chen().fit([past], {"sets": 7}, FitContext(1))
    assert fitted.predict([past]).point[0, 0] == pytest.approx(10)


def test_a_job_with_the_genetic_tuner_returns_its_search_and_its_rules(tmp_path):
    result = nostradamus.forecast(table(VALUES), horizon=6, models=["whofts"], tuner="genetic", jobs=1)
    titles = {exhibit.title for exhibit in result.summary.exhibits if exhibit.model == "whofts"}
    assert {"How the genetic search converged", "Accuracy against size", "Rules"} <= titles
    expected = wave(126, level=5000, slope=0, swing=300)[120:]
    np.testing.assert_allclose(result.forecast["forecast"], expected, atol=80)
    result.save_report(tmp_path / "report.html")
    assert "Accuracy against size" in (tmp_path / "report.html").read_text()
