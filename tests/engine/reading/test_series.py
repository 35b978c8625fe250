"""Which series a table holds, and what is done with repeats and events."""

import numpy as np
import pandas as pd
import pytest

import nostradamus
from nostradamus import InputError
from tests.engine.reading.files import DAYS, HOURS, MONTHS, assert_series, body, lines, read, said, values


def panel(ds=MONTHS, **levels):
    keys = pd.MultiIndex.from_product([*levels.values(), ds], names=[*levels, "date"])
    return pd.DataFrame({"sales": values(len(keys))}, index=keys).reset_index()


def as_csv(frame, **options):
    return read(frame.to_csv(index=False), **options)


def events(days=90, each=5, seed=0):
    random = np.random.default_rng(seed)
    count = days * each
    at = pd.Timestamp("2023-01-02") + pd.to_timedelta(random.integers(0, days, count), "D")
    at += pd.to_timedelta(random.integers(8 * 3600, 20 * 3600, count), "s")
    table = {
        "paid_at": at,
        "product": random.choice(list("abcd"), count),
        "amount": random.choice([2.5, 3, 4, 9], count),
    }
    return pd.DataFrame(table).sort_values("paid_at", ignore_index=True)


def daily_totals(frame):
    return frame.set_index("paid_at").amount.resample("D").sum()


def test_ids_stay_text():
    data = as_csv(panel(sku=["007", "7", "7.0", "NA", "null", "1e3"]))
    assert sorted(data.frame.unique_id.unique()) == ["007", "1e3", "7", "7.0", "NA", "null"]


def test_only_the_columns_needed_to_tell_series_apart_are_ids():
    frame = panel(shop=[1, 2, 3], ware=["tea", "rice"])
    random = np.random.default_rng(0)
    frame = frame.assign(
        chain=frame.shop.map({1: "x", 2: "x", 3: "y"}),
        offer=random.integers(0, 2, len(frame)),
        sky=random.choice(["sun", "rain"], len(frame)),
    )
    data = as_csv(frame.sample(frac=1, random_state=0))
    assert data.understood.id_columns == ("shop", "ware")
    assert data.understood.past_covariates == ("offer", "sky")
    assert_series(data, name="1/tea")
    assert as_csv(frame[frame.columns[::-1]]).frame.equals(data.frame)


def test_numbers_under_unknown_names_can_be_ids():
    assert as_csv(panel(zz=[10, 20, 30]).rename(columns={"sales": "qq"})).understood.id_columns == ("zz",)


def test_series_may_start_and_end_apart_or_never_overlap():
    frame = panel(store=["a", "b", "c"]).drop([*range(12, 36), *range(36, 50), *range(72, 107)])
    assert as_csv(frame).frame.groupby("unique_id").size().to_dict() == {"a": 12, "b": 22, "c": 1}
    assert as_csv(frame[:-1]).understood.series == 2


def test_sensors_that_each_keep_their_own_time():
    frame = pd.concat([panel(HOURS, sensor=["a"]), panel(HOURS + pd.Timedelta("17min"), sensor=["b"])])
    assert_series(as_csv(frame.sort_values("date")), HOURS + pd.Timedelta("17min"), name="b")


def test_series_without_dates():
    data = as_csv(panel(kind=["a", "b"]).drop(columns="date"))
    assert_series(data, range(1, 37), name="a")


def test_names_that_would_collide_stay_apart():
    assert as_csv(panel(a=["x", "x/y"], b=["y/z", "z"])).understood.series == 4


def test_a_stray_spelling_joins_its_series_but_a_clashing_one_does_not():
    frame = panel(store=["North", "South"])
    frame.loc[3, "store"] = "NORTH."
    assert_series(as_csv(frame), name="North")
    assert as_csv(panel(store=["a", "A"])).understood.series == 2


@pytest.mark.parametrize(
    ("header", "target"),
    [
        ("temp,holiday,rentals count", "rentals count"),
        ("Open,Close,Volume", "Close"),
        ("preço,vendas,desconto", "vendas"),
        ("store_id,latitude,zz", "zz"),
        ("aa,bb,cc", "aa"),
        ("sales,y,price", "y"),
    ],
)
def test_the_likeliest_target_is_chosen(header, target):
    data = read(lines(f"date,{header}", body("{d:%Y-%m-%d},{y},{y}1,{y}2")))
    assert data.understood.target == (target,)
    assert target == "y" or f"to forecast is '{target}'" in said(data)


def test_several_targets_are_several_series():
    frame = panel(store=["a", "b"]).assign(cost=1.5)
    assert list(as_csv(frame, target=["sales", "cost"]).frame.unique_id.unique()) == [
        "a/sales",
        "a/cost",
        "b/sales",
        "b/cost",
    ]
    assert read(lines("date,shop 1,shop 2,shop 3", body("{d:%Y-%m-%d},{y},{y},{y}"))).understood.series == 3


def test_a_column_cannot_have_two_roles_or_be_absent():
    with pytest.raises(InputError, match="both"):
        as_csv(panel(store=["a", "b"]), target="sales", id_columns="sales")
    with pytest.raises(InputError, match="the columns are 'store', 'date' and 'sales'"):
        as_csv(panel(store=["a", "b"]), id_columns="shop")


@pytest.mark.parametrize("copies", [slice(5, 9), slice(0, 40), slice(None)])
def test_identical_repeats_count_once_even_in_totals(copies):
    rows = body("{d:%Y-%m-%d},{y}", DAYS[:70])
    text = lines("date,sales", rows, rows[copies])
    assert_series(read(text), DAYS[:70])
    assert "count once" in said(read(text))
    assert_series(read(text, frequency="W"), DAYS[:70:7], values(70).reshape(10, 7).sum(axis=1))
    assert read(text, aggregate="sum").frame.y[6] == 2 * values(70)[6]


def test_a_panel_with_some_repeats_keeps_its_ids():
    frame = panel(store=["a", "b"])
    assert_series(as_csv(pd.concat([frame, frame[30:]])), name="a")


@pytest.mark.parametrize("resolution", ["s", "min", "D"])
def test_events_are_added_up_and_equal_sales_are_not_repeats(resolution):
    frame = events()
    truth = daily_totals(frame)
    frame["paid_at"] = frame.paid_at.dt.floor(resolution)
    for options in ({}, {"frequency": "D", "aggregate": "sum"}):
        data = as_csv(frame, **options)
        assert_series(data, truth.index, truth)


def test_an_order_exported_twice_counts_once():
    frame = events().rename_axis("order_id").reset_index()
    data = as_csv(pd.concat([frame, frame[10:14]]))
    assert_series(data, daily_totals(frame).index, daily_totals(frame))


def test_days_without_events_are_zero_unless_another_fill_is_asked():
    frame = events(each=1)
    data = as_csv(frame, frequency="D", id_columns="product")
    assert (data.understood.gaps, data.understood.fill, data.frame.y.sum()) == (0, "zero", frame.amount.sum())
    assert data.frame.groupby("unique_id").ds.max().nunique() == 1
    assert as_csv(frame, frequency="D", fill="previous").understood.gaps == (daily_totals(frame) == 0).sum()


def test_rows_can_be_counted_when_there_are_no_numbers():
    frame = events()[["paid_at", "product"]]
    with pytest.raises(InputError, match="aggregate to count"):
        as_csv(frame)
    assert as_csv(frame, aggregate="count").frame.y.sum() == len(frame)


def test_irregular_readings_of_a_level_are_averaged():
    frame = events().assign(amount=lambda table: 70 + np.arange(len(table)) / 50).rename(columns={"amount": "zz"})
    assert as_csv(frame).understood.aggregate == "mean"


@pytest.mark.parametrize(
    ("alias", "rule"),
    [("W", "W-MON"), ("W-SAT", "W-SAT"), ("M", "MS"), ("ME", "ME"), ("monthly", "MS"), ("Q", "QS"), ("3D", "3D")],
)
def test_periods_are_dated_by_their_first_day_unless_the_alias_says_otherwise(alias, rule):
    series = pd.Series(values(200), pd.date_range("2023-01-04", periods=200))
    sides = {"closed": "left", "label": "left"} if rule == "W-MON" else {}
    truth = series.resample(rule, **sides).max()
    assert_series(nostradamus.read(series, frequency=alias, aggregate="max", unfinished=False), truth.index, truth)


def test_an_unfinished_last_period_is_pointed_out():
    rows = body("{d:%Y-%m-%d},{y}", pd.date_range("2023-01-01", "2023-04-09"))
    assert "(2023-04-01) is unfinished" in said(read(lines("date,sales", rows), frequency="MS"), "warning")
    assert "unfinished" not in said(read(lines("date,sales", rows[:-9]), frequency="MS"))
    assert "unfinished" in said(as_csv(events(days=100), frequency="MS"), "warning")
    assert "unfinished" not in said(as_csv(events(days=119), frequency="MS"))
    assert "unfinished" in said(read(lines("date,sales", body("{d:%Y-%m},{y}"), "2022-01,300")), "warning")


@pytest.mark.parametrize("alias", ["fortnight", "0D", "-1D", "ns", "99999999999h", "W-XYZ"])
def test_a_frequency_that_is_not_one_is_refused(alias):
    with pytest.raises(InputError, match="frequency"):
        as_csv(panel(), frequency=alias)


def test_series_with_different_steps_are_pointed_out():
    frame = pd.concat([panel(DAYS, store=["a"]), panel(DAYS[::7], store=["b"])])
    assert "'b'" in said(as_csv(frame), "warning")


def test_items_that_sell_rarely_stay_daily():
    frame = panel(DAYS, sku=list("abcdefghijkl")).sample(frac=0.15, random_state=0)
    understood = as_csv(frame).understood
    assert (understood.series, understood.step, understood.rows - understood.gaps) == (12, "daily", len(frame))


def test_a_series_without_values_is_named_and_left_out():
    frame = pd.concat([panel(store=["a", "b"]), panel(MONTHS + pd.Timedelta("14D"), store=["c"])])
    data = as_csv(frame.assign(sales=frame.sales.mask(frame.store == "a")))
    assert list(data.frame.unique_id.unique()) == ["b", "c"]
    assert "no value at all, and so no forecast: 'a'" in said(data)


def test_zeros_standing_in_for_the_future_are_pointed_out():
    text = lines("month,sales", body(lambda d, y, n: f"{d:%Y-%m},{y if n < 30 else 0}"))
    assert "zero from 2021-07-01" in said(read(text), "warning")
    assert len(read(text, missing_values=0).frame) == 30
