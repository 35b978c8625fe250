import numpy as np
import pandas as pd
import pytest

import nostradamus
from nostradamus import InputError
from nostradamus.hierarchy.reconciliation import reconcile
from nostradamus.hierarchy.structure import Hierarchy, children
from nostradamus.hierarchy.sums import with_sums
from tests.synthetic import BOUNDS

MONTHS = pd.date_range("2020-01-01", periods=48, freq="MS")
QUICK = {"models": ["smoothing", "linear"], "preset": "fast", "horizon": 4, "hierarchy": True}
STORES = [("North", "Oslo"), ("North", "Bergen"), ("South", "Rome"), ("South", "Bari")]
IDS = ["region", "store", "product"]


def shops(stores=STORES, products=("Mug", "Cup/Saucer")):
    """Every series shares each month's luck."""
    random = np.random.default_rng(0)
    luck = random.normal(0, 6, len(MONTHS))
    return pd.concat(
        pd.DataFrame({"region": region, "store": store, "product": product, "month": MONTHS}).assign(
            sales=random.poisson(40 + luck)
        )
        for region, store in stores
        for product in products
    )


def read(rows, **options):
    return nostradamus.read(rows, id_columns=IDS, target="sales", **options)


@pytest.fixture(scope="module")
def result():
    return nostradamus.forecast(read(shops()), **QUICK)


def test_nested_and_crossed_columns_give_each_sum_once_under_its_fuller_name():
    nodes = Hierarchy.of(read(shops(STORES[:3], ["Mug", "Cup"]))).nodes
    sums = {name for name in nodes.unique_id if "*" in name}
    regions = {"North/*/*", "North/*/Mug", "North/*/Cup"}
    assert sums == {"*/*/*", "*/*/Mug", "*/*/Cup", "North/Oslo/*", "North/Bergen/*", "South/Rome/*"} | regions
    assert nodes.unique_id[0] == "*/*/*"
    assert children(nodes, "*/*/*")["region"] == ["North/*/*", "South/Rome/*"]
    assert children(nodes, "South/Rome/*") == {"product": ["South/Rome/Cup", "South/Rome/Mug"]}
    assert children(nodes, "South/Rome/Mug") == {}


def test_the_forecast_its_holdout_and_its_paths_add_up(result):
    for rows in (result.forecast, result.holdout):
        made = rows.pivot(index="unique_id", columns="ds", values="forecast")
        bottom = made[~made.index.str.contains("*", regex=False)]
        assert np.allclose(made.loc["*/*/*"], bottom.sum(), rtol=1e-12)
        assert np.allclose(made.loc["North/*/Cup/Saucer"], bottom.filter(regex="North.*Cup", axis=0).sum(), rtol=1e-12)
    assert (np.diff(result.forecast[BOUNDS]) > 0).all()
    assert result.summary.options.point == "mean"
    paths = result.samples(2000)
    assert (paths[:, 0] == paths[:, -8:].sum(axis=1)).all()
    assert (result.samples(2000, series="*/*/*")[:, 0] == paths[:, 0]).all()


def test_the_paths_of_a_sum_are_as_wide_as_its_bands(result):
    """Independent parts would put 97% inside."""
    top, paths = result.forecast[:4], result.samples(2000, series="*/*/*")
    assert 0.72 < ((top["lo-80"].to_numpy() <= paths) & (paths <= top["hi-80"].to_numpy())).mean() < 0.88


def test_a_hierarchy_is_saved_refreshed_and_scored(result):
    loaded = nostradamus.load(result._to_bytes())
    pd.testing.assert_frame_equal(loaded.totals(by="YS"), result.totals(by="YS"))
    pd.testing.assert_frame_equal(loaded.refresh().forecast, result.forecast)
    january = shops().loc[0].assign(month=pd.Timestamp("2024-01-01"))
    assert loaded.accuracy(january).set_index("unique_id").y["*/*/*"] == january.sales.sum()
    assert "*/*/*" not in set(loaded.accuracy(january[:3]).unique_id)


def test_reconciling_is_weighted_least_squares_and_spares_a_tiny_series():
    hierarchy = Hierarchy.of(read(shops()))
    summing, random = hierarchy.summing.toarray(), np.random.default_rng(0)
    sizes = summing @ np.array([1e-4, 1, 1, 2, 2, 3, 3, 4])
    base, free = sizes[:, None] * random.uniform(80, 120, (len(sizes), 2)), np.full((len(sizes), 2), np.inf)
    made = reconcile(hierarchy, base, sizes, -free, free)
    root = np.sqrt(1 + 2 / sizes)[:, None]
    assert np.allclose(made, summing @ np.linalg.lstsq(root * summing, root * base)[0], rtol=1e-4)
    assert made[-8] == pytest.approx(base[-8], rel=0.5)


def test_late_starts_gaps_and_early_ends_are_summed_without_looking_ahead():
    def series(name, values, first=0):
        return pd.DataFrame({"shop": name, "month": MONTHS[first : first + len(values)], "sales": values})

    rows = pd.concat([series("a", [1, 2, np.nan, 4, 5, 6, 7, 8]), series("b", [10] * 5, 2), series("c", [100] * 3)])
    data = nostradamus.read(rows, id_columns="shop")
    whole, guessed = with_sums(data, Hierarchy.of(data))
    assert list(whole.frame.y[:8]) == [101, 102, 112, 14, 15, 16, 17, 18]
    assert list(np.flatnonzero(guessed[:8])) == [2, 7]
    assert any("ended early, such as 'c'" in str(note) for note in whole.notes)
    assert nostradamus.forecast(data, **QUICK).forecast.ds.nunique() == 4


def test_sums_get_their_series_covariates_bounds_and_ignored_dates():
    rows = shops(STORES[:2], ["Mug"]).assign(price=lambda rows: 5.0 + np.arange(len(rows)) % 5)
    rows["offer"] = np.where(rows.month.dt.month % 5 == 0, "leaflet", "coupon")
    ahead = rows.month >= MONTHS[-4]
    data = read(rows.assign(sales=rows.sales.mask(ahead)))
    whole, _ = with_sums(data, Hierarchy.of(data))
    assert list(whole._ahead.price[:4]) == list(rows[ahead].groupby("month").price.mean())
    assert list(whole._covariates.offer[:5]) == ["coupon"] * 4 + ["leaflet"]
    result = nostradamus.forecast(data, bounds=(0, 75), ignore=[("2023-08", "2023-08", "North/Oslo/Mug")], **QUICK)
    assert result.forecast.forecast[0] > 70
    assert set(result.holdout.unique_id[result.holdout.y.isna()]) == {"North/*/Mug", "North/Oslo/Mug"}


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (pd.DataFrame({"month": MONTHS, "sales": range(48)}), "this data has none"),
        (shops(products=["Mug", "*"]), r"no id may be \*"),
    ],
)
def test_data_with_no_hierarchy_in_it_is_refused(rows, message):
    with pytest.raises(InputError, match=message):
        nostradamus.forecast(rows, hierarchy=True)
