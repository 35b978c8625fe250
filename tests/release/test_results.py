"""The archives and pickles that each release wrote must open, whole, in this one."""

import gzip
import pickle

import pandas as pd
import pytest

import nostradamus
from nostradamus.planning.workbook import sheets
from nostradamus.report import render_report
from tests.release.results import FOLDER

pytestmark = pytest.mark.parametrize("release", sorted(FOLDER.iterdir()), ids=lambda folder: folder.name)


def from_archives(release):
    dataset = nostradamus.Dataset._from_bytes((release / "dataset.zip").read_bytes())
    return dataset, nostradamus.Result._from_bytes((release / "result.zip").read_bytes())


def from_pickle(release):
    return pickle.loads(gzip.decompress((release / "both.pickle.gz").read_bytes()))


@pytest.mark.parametrize("opened", [from_archives, from_pickle])
def test_a_stored_result_and_its_dataset_open_and_can_be_used(release, opened):
    dataset, result = opened(release)
    expected = pd.read_csv(release / "forecast.csv", dtype={"unique_id": str}, parse_dates=["ds"])
    pd.testing.assert_frame_equal(result.forecast, expected)
    assert result.summary.version == release.name
    assert result.summary.model_dump()["options"]["horizon"] == 3
    assert "São João" in render_report(result)
    assert dataset.understood.model_dump()["known_covariates"] == ("price",)
    assert list(nostradamus.forecast(dataset, models=["naive"]).forecast.ds) == list(expected.ds)


@pytest.mark.parametrize("opened", [from_archives, from_pickle])
def test_what_was_added_since_opens_with_its_default(release, opened):
    _, result = opened(release)
    options = result.summary.options
    assert (options.point, options.hierarchy, options.ignore, options.bounds) == ("median", False, (), None)
    assert result.summary.refreshed is None
    assert nostradamus.Result._from_bytes(result._to_bytes()).summary.model_dump() == result.summary.model_dump()


@pytest.mark.parametrize("opened", [from_archives, from_pickle])
def test_a_result_without_what_planning_needs_says_to_run_it_again(release, opened):
    _, result = opened(release)
    result = nostradamus.load(result._to_bytes())
    if release.name != "0.2.0":
        assert len(result.refresh().totals()) == result.summary.series
        return
    for ask in (result.totals, result.samples, result.refresh, lambda: result.stock(1)):
        with pytest.raises(nostradamus.InputError, match="Run it again"):
            ask()
    assert list(sheets(result)) == ["Forecast", "Holdout", "Models"]
    assert list(result.accuracy(result.forecast[["unique_id", "ds"]].assign(y=7.0)).y) == [7] * len(result.forecast)
