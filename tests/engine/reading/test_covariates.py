import numpy as np
import pandas as pd
import pytest

import nostradamus
from nostradamus import InputError
from nostradamus.reading import with_future, with_rows
from nostradamus.reading.samples import sample_csv
from tests.engine.reading.files import DAYS, read, said, values


def table(stores=("a", "b")):
    random = np.random.default_rng(0)
    frame = pd.MultiIndex.from_product([stores, DAYS], names=["store", "date"]).to_frame(index=False)
    return frame.assign(
        sales=values(len(frame)),
        price=random.uniform(2, 3, len(frame)).round(2),
        sky=random.choice(["sun", "rain"], len(frame)),
        offer=random.choice(["yes", "no"], len(frame)),
    )


def split(frame):
    later = frame.date > DAYS[-6]
    return frame[~later], frame[later].drop(columns="sales").reset_index(drop=True)


def test_columns_that_go_on_after_the_target_are_known_and_the_rest_are_past():
    frame = table()
    frame.loc[frame.date > DAYS[-6], ["sales", "sky"]] = np.nan
    data = read(frame.sample(frac=1, random_state=0).to_csv(index=False))
    understood = data.understood
    assert (understood.known_covariates, understood.past_covariates) == (("price", "offer"), ("sky",))
    assert understood.suggested_horizon == 5
    history, later = split(frame)
    assert list(data._covariates.price) == list(history.price)
    assert list(data._covariates.sky) == list(history.sky)
    assert list(data._ahead.ds) == list(later.date)
    assert list(data._ahead.offer) == list(later.offer == "yes")


def test_a_target_that_is_merely_late_makes_nothing_known():
    frame = table(["a"])
    for blank in (frame.index == 74, frame.index % 15 >= 12):
        assert nostradamus.read(frame.assign(sales=frame.sales.mask(blank))).understood.known_covariates == ()


def test_every_column_gets_a_role_and_those_left_out_a_reason():
    frame = table()
    frame = frame.assign(
        row_id=range(len(frame)),
        month=frame.date.dt.month,
        blank="",
        memo=[f"memo {n}x" for n in range(len(frame))],
        vat=0.2,
    )
    data = read(frame.to_csv())
    reasons = {each.name: each.reason for each in data.understood.columns if each.role == "unused"}
    assert list(reasons) == ["column 1", "row_id", "month", "blank", "memo", "vat"]
    assert all(f"'{name}'" in said(data) for name in (*reasons, "price", "sky", "offer", "store", "sales"))


def test_the_options_override_and_an_empty_list_means_none():
    load = sample_csv("load")
    assert read(load).understood.known_covariates == ("temperature",)
    assert read(load, past_covariates="temperature")._ahead.empty
    assert read(load, known_covariates=[]).understood.past_covariates == ("temperature",)
    assert read(load, known_covariates=[], past_covariates=[])._covariates.shape == (1680, 0)


def test_covariates_follow_gaps_and_aggregation():
    frame = table(["a"])
    gappy = nostradamus.read(frame.drop(index=3).assign(sales=frame.sales.mask(frame.index == 5)))
    assert list(np.flatnonzero(gappy._covariates.price.isna())) == [3]
    weekly = nostradamus.read(frame[:70], frequency="W")
    np.testing.assert_allclose(weekly._covariates.price, frame.price[:70].to_numpy().reshape(10, 7).mean(axis=1))


@pytest.mark.parametrize(
    "form",
    [
        lambda later: later,
        lambda later: later.sample(frac=1, random_state=0).to_csv(index=False, sep=";", decimal=",").encode(),
        lambda later: later.astype({"date": str}).to_dict("records"),
        lambda later: later.rename(columns={"store": "unique_id", "date": "ds"}),
        lambda later: later.drop(columns="date"),
        lambda later: table(),
    ],
)
def test_future_values_in_a_second_table(form):
    history, later = split(table())
    data = with_future(nostradamus.read(history), form(later))
    assert (data.understood.known_covariates, data.understood.past_covariates) == (("price", "sky", "offer"), ())
    assert list(zip(data._ahead.unique_id, data._ahead.ds, strict=True)) == list(
        zip(later.store, later.date, strict=True)
    )
    assert list(data._ahead.price) == list(later.price)
    assert data._ahead.sky.dtype == data._covariates.sky.dtype


def test_future_values_without_ids_serve_every_series_and_join_those_in_the_file():
    frame = table()
    frame.loc[frame.date > DAYS[-6], ["sales", "sky", "offer"]] = np.nan
    data = with_future(nostradamus.read(frame), pd.DataFrame({"date": DAYS[-5:], "sky": "sun"}))
    assert data.understood.known_covariates == ("price", "sky")
    assert list(data._ahead.sky) == ["sun"] * 10
    assert list(data._ahead.price) == list(split(frame)[1].price)


def test_future_dates_are_read_in_the_order_of_the_history():
    history = table(["a"])[:58].to_csv(index=False, date_format="%d/%m/%Y")
    data = with_future(read(history), b"date,price\n01/03/2023,1\n02/03/2023,2\n")
    assert list(data._ahead.ds) == list(pd.date_range("2023-03-01", periods=2))


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda later: later[["store", "date"]].assign(cost=1), "none of the columns"),
        (lambda later: later.assign(date=later.date - pd.Timedelta("30D")), "after the end of the history"),
        (lambda later: later.assign(store="z"), "'z' are not those"),
        (lambda later: later.assign(price="dear"), "'dear' in row 1"),
    ],
)
def test_future_values_that_do_not_fit_are_refused(spoil, message):
    history, later = split(table())
    with pytest.raises(InputError, match=message):
        with_future(nostradamus.read(history), spoil(later))


@pytest.mark.parametrize("way", ["in the file", "as future values", "as new rows"])
def test_a_coming_hour_that_the_clocks_repeat_is_averaged_and_said(way):
    hours = pd.date_range("2022-10-20", "2022-10-30 23:00", freq="h", tz="Europe/Berlin").tz_localize(None)
    load = np.random.default_rng(0).uniform(50, 80, len(hours))
    frame = pd.DataFrame({"hour": hours, "price": values(len(hours)), "load": load})
    frame.loc[frame.hour >= "2022-10-30", "price"] = np.nan
    options = {"target": "price", "known_covariates": ["load"]}
    if way == "in the file":
        data = nostradamus.read(frame, **options)
    elif way == "as future values":
        data = with_future(nostradamus.read(frame[:-25], **options), frame[-25:].drop(columns="price"))
    else:
        data = with_rows(nostradamus.read(frame[:-30], **options), frame[-30:])
    assert data._ahead["load"].iloc[2] == pytest.approx(load[-23:-21].mean())
    assert "several rows for one step, first at 2022-10-30 02:00" in said(data, "repair")
    assert "several rows" not in said(nostradamus.read(frame.drop_duplicates("hour"), **options))
