"""Unfinished periods, the ends of series, and rows that come later."""

import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import nostradamus
from nostradamus import Dataset, InputError
from nostradamus.notes import Note
from nostradamus.reading import with_future, with_rows
from tests.engine.reading.files import DAYS, read, said, values


def shops(names=("a", "b"), ds=DAYS):
    frame = pd.MultiIndex.from_product([ds, names], names=["date", "store"]).to_frame(index=False)
    random = np.random.default_rng(0)
    size = len(frame)
    return frame.assign(sales=values(size), price=random.uniform(2, 3, size), sky=random.choice(["sun", "rain"], size))


def orders(days=100, each=12, seed=0):
    random = np.random.default_rng(seed)
    seconds = random.integers(0, days, days * each) * 86_400 + random.integers(8 * 3600, 20 * 3600, days * each)
    at = pd.Timestamp("2023-01-01") + pd.to_timedelta(np.sort(seconds), "s")
    amounts = random.uniform(5, 90, len(at)).round(2)
    return pd.DataFrame({"order": np.arange(len(at)) + 1001, "date": at, "amount": amounts})


def assert_same(data, expected):
    for name, table in expected._tables().items():
        if table.size or data._tables()[name].size:
            pd.testing.assert_frame_equal(data._tables()[name], table, obj=name)


def stored(data):
    return Dataset._from_bytes(data._to_bytes())


def test_an_unfinished_month_is_kept_apart_from_the_history():
    frame = shops(ds=pd.date_range("2023-01-01", "2023-06-11"))[["date", "store", "sales"]]
    data = stored(nostradamus.read(frame, frequency="MS"))
    assert data.understood.last == "2023-05-01"
    assert list(data._partial.ds) == [pd.Timestamp("2023-06-01")] * 2
    np.testing.assert_allclose(data._partial.y, frame[frame.date >= "2023-06"].groupby("store").sales.sum())
    assert nostradamus.read(frame, frequency="MS", unfinished=False).understood.last == "2023-06-01"
    assert nostradamus.read(frame, unfinished=True).understood.last == "2023-06-10"


def test_a_day_is_unfinished_only_if_its_orders_stop_well_before_they_usually_do():
    assert all(nostradamus.read(orders(40, seed=seed))._partial.empty for seed in range(10))
    log = orders(40, each=30)
    assert nostradamus.read(log[log.date < "2023-02-09 12:00"]).understood.last == "2023-02-08"


def test_a_product_that_first_sold_in_the_unfinished_period_keeps_its_sales():
    log = orders().assign(item="old")
    log.loc[len(log) - 1, "item"] = "new"
    data = nostradamus.read(log, frequency="MS", id_columns="item")
    assert data.frame.groupby("unique_id").ds.max().nunique() == 1
    assert data.frame.y.sum() + data._partial.y.sum() == pytest.approx(log.amount.sum())


def test_series_can_all_run_to_the_end_of_the_file():
    frame = shops()[["date", "store", "sales"]]
    frame = frame[(frame.store == "a") | (frame.date < DAYS[70])]
    assert [note.option for note in nostradamus.read(frame).notes].count("common_end") == 1
    assert nostradamus.read(frame, common_end=True).frame.y.isna().tolist() == [False] * 145 + [True] * 5
    assert nostradamus.read(frame, fill="zero").frame.y[-5:].tolist() == [0] * 5
    late = pd.DataFrame({"ds": DAYS, "y": [*values(73), None, None]})
    assert nostradamus.forecast(late, horizon=1, common_end=True, models=["naive"]).forecast.ds[0] > DAYS[-1]


def test_a_few_blanks_in_a_known_covariate_are_filled_but_many_are_refused():
    frame = shops(["a"]).drop(columns="sky")
    plan = frame[63:].drop(columns="sales")
    result = nostradamus.forecast(frame[:63], future=plan.assign(price=plan.price[:10]), models=["linear"])
    assert len(result.forecast) == 12
    assert "'price' has no value at 2023-03-16 and 2023-03-17" in said(result, "warning")
    for price in (plan.price[:4], plan.price[::4]):
        with pytest.raises(InputError, match="price"):
            nostradamus.forecast(frame[:63], horizon=12, future=plan.assign(price=price), models=["naive"])


def test_id_cells_survive_slashes_and_storage():
    frame = shops(["x/y", "*"]).assign(ware=["z", "a/b"] * 75)
    data = pickle.loads(pickle.dumps(stored(nostradamus.read(frame, id_columns=["store", "ware"]))))
    assert data._id_values().to_numpy().tolist() == [["*", "a/b"], ["x/y", "z"]]


@pytest.mark.parametrize(
    ("name", "additive"), [("units", True), ("zz", True), ("temperature", False), ("stock", False)]
)
def test_levels_do_not_add_up(name, additive):
    assert nostradamus.read(pd.DataFrame({"date": DAYS, name: values(75)})).understood.additive is additive


@pytest.mark.parametrize("options", [{}, {"frequency": "W"}, {"frequency": "2W-SUN"}, {"target": ["sales", "price"]}])
@pytest.mark.parametrize("start", [0, 70, 90])
def test_readings_in_two_parts_equal_the_whole(options, start):
    frame = shops()
    data = with_rows(stored(nostradamus.read(frame[:90], **options)), frame[start:].to_csv(index=False).encode())
    assert_same(data, nostradamus.read(frame, **options))
    assert with_rows(data, frame[start:].to_csv(index=False).encode()) is data


@pytest.mark.parametrize("options", [{}, {"frequency": "MS"}, {"frequency": "W", "aggregate": "count"}])
@pytest.mark.parametrize("form", ["times", "dates", "dates alone"])
@pytest.mark.parametrize("start", [0, 555, 605])
def test_an_order_log_in_two_parts_equals_the_whole(options, form, start):
    log = orders()
    log = log if form == "times" else log.assign(date=log.date.dt.floor("D"))
    log = log.drop(columns="order") if form == "dates alone" else log
    first = stored(nostradamus.read(log[:605], **options))
    data = stored(with_rows(first, log[start:]))
    assert_same(data, nostradamus.read(log, **options))
    assert all(with_rows(data, again) is data for again in (log[start:], log[:605], log))


def test_a_late_entry_erases_no_other_day():
    log = orders()
    late = pd.concat([log[:1].assign(order=1, date=pd.Timestamp("2023-01-05 23:00")), log[1100:]])
    data = with_rows(nostradamus.read(log[:1100]), late)
    assert data.frame.y.sum() == pytest.approx(log.amount.sum() + log.amount[0])


def test_dates_that_come_again_replace_and_new_series_are_added():
    rows = [
        {"date": "2023-03-17", "store": "A", "sales": 5, "price": 1, "sky": "snow"},
        {"date": "2023-03-17", "store": "b", "sales": None, "price": 1, "sky": "sun"},
        {"date": "2023-03-18", "store": "c", "sales": 7, "price": 1, "sky": "sun"},
    ]
    data = with_rows(nostradamus.read(shops()), rows)
    assert data.frame.groupby("unique_id").y.last().to_dict() == {"a": 5, "b": values(150)[-1], "c": 7}
    assert data._covariates.sky[74] == "snow"
    assert "1 value was added, and 1 replaced" in said(data)
    assert len(with_rows(data, [rows[2] | {"date": "2023-03-19"}]).notes) <= len(data.notes)


def test_new_rows_are_read_as_the_first_were():
    text = shops(["Köln"])[["date", "store", "sales"]][:58].to_csv(
        index=False, sep=";", decimal=",", date_format="%d/%m/%Y"
    )
    data = with_rows(read(text.encode("cp1252")), "date;store;sales\n01/03/2023;Köln;1.250\n".encode("cp1252"))
    assert data.frame.iloc[-1].tolist() == ["Köln", pd.Timestamp("2023-03-01"), 1250]


def test_a_plan_is_kept_until_new_rows_replace_it():
    frame = shops(["a"]).drop(columns="sky")
    data = with_future(nostradamus.read(frame[:60]), frame[60:].drop(columns="sales"))
    data = with_rows(with_rows(data, frame[60:63].drop(columns="price")), frame[63:65].assign(price=9))
    assert data._covariates.price.tolist() == [*frame.price[:63], 9, 9]
    assert data._ahead.price.tolist() == frame.price[65:].tolist()


def test_undated_rows_follow_on():
    data = with_rows(nostradamus.read({"y": [1, 2, 3, 4]}), {"y": [5, 6]})
    assert with_rows(with_rows(data, {"y": [5, 6]}), {"y": [1, 2, 3, 4, 5, 6, 7]}).frame.y.tolist() == list(range(1, 8))


def test_other_columns_and_other_steps_are_refused():
    with pytest.raises(InputError, match="lack 'sales', and have 'revenue' besides"):
        with_rows(nostradamus.read(shops()), shops().rename(columns={"sales": "revenue"}))
    with pytest.raises(InputError, match="one for each week"):
        with_rows(nostradamus.read(shops(ds=DAYS[::7])), shops())


@pytest.mark.parametrize("start", [0, 200, 555, 605])
def test_a_dataset_that_kept_only_its_totals_takes_new_rows(start):
    log = orders()
    old = nostradamus.read(log[:605], frequency="MS", unfinished=False)
    stop = Note(text=f"The last month (2023-02-01) is unfinished: its rows stop at {log.date[604]}. Its total is low.")
    data = with_rows(replace(old, _records=pd.DataFrame(), notes=(*old.notes, stop)), log[start:])
    assert_same(data, nostradamus.read(log, frequency="MS", unfinished=False))
    assert with_rows(data, log[start:]) is data


@pytest.mark.parametrize(
    ("alias", "written"), [("MS", "2011-12"), ("MS", "2026-01"), ("QS", "2026-2"), ("W-MON", "2026-02")]
)
def test_a_lone_period_is_read_as_a_step_of_the_dataset(alias, written):
    end = {"2011-12": "2011-12-01", "2026-01": "2026-01-01", "2026-2": "2026-04-01", "2026-02": "2026-01-05"}[written]
    ds = pd.date_range(end=end, periods=21, freq=alias)
    data = with_rows(nostradamus.read(pd.DataFrame({"date": ds[:-1], "y": values(20)})), [{"date": written, "y": 5}])
    assert list(data.frame.ds) == list(ds)


@pytest.mark.parametrize(
    ("row", "message"), [("soon,5", "'soon' in row 2"), ("2023-04-11,", "no number"), ("2203-04-11,5", "far from all")]
)
def test_rows_of_no_use_are_refused(row, message):
    with pytest.raises(InputError, match=message):
        with_rows(nostradamus.read(orders()), f"order,date,amount\n9000,{row}\n".encode())


def test_a_whole_export_again_does_not_repeat_the_notes_on_its_layout():
    def export(days):
        return f"Sales by store\n\n{shops(ds=DAYS[:days]).to_csv(index=False)}".encode()

    data = with_rows(nostradamus.read(export(30)), export(31))
    assert said(data).count("Sales by store") == 1
    assert "2 values were added, and 60 replaced on dates that came again (none changed)" in said(data)
