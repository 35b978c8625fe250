"""Order logs as shops export them, and the choice of roles where names mislead."""

from typing import get_type_hints

import numpy as np
import pandas as pd
import pytest

import nostradamus
from nostradamus import InputError
from nostradamus.reading import with_rows
from nostradamus.reading.options import ReadKeywords, ReadOptions
from tests.engine.reading.files import DAYS, assert_series, read, said, values

PRICES = {"Mug": 14.5, "Candle": 8.9, "Teapot": 42.0, "Blanket": 64.99}


def order_lines(count=330):
    """Every column that an export might have, under plain names."""
    random = np.random.default_rng(0)
    seconds = np.arange(count) % 40 * 86_400 + random.integers(8 * 3600, 20 * 3600, count)
    order = np.arange(count).repeat(random.choice([1, 1, 2, 3], count))
    at = (pd.Timestamp("2024-03-01") + pd.to_timedelta(np.sort(seconds), "s"))[order]
    log = pd.DataFrame({"n": 1901 + order, "at": at, "day": at.normalize(), "line": 70_001 + np.arange(len(order))})
    log["item"], log["qty"] = random.choice(list(PRICES), len(log)), random.choice([1, 1, 1, 2, 3], len(log))
    log["price"] = log["item"].map(PRICES)
    log["amount"] = (log.qty * log.price).round(2)
    total, first = log.groupby("n").amount.transform("sum").round(2), ~log.n.duplicated()
    return log.assign(
        total=total,
        once=total.where(first),
        tax=(0.19 * log.amount).round(2),
        fee=random.choice([0, 4.9], count)[order],
        hash="#" + log.n.astype(str),
        code="SO-" + log.n.astype(str),
        random=pd.Series(random.integers(10**8, 10**9, count)[order]).map("302-{}-17".format),
        serial=44_000 + order,
        later=log.day + pd.to_timedelta(random.integers(1, 9, count)[order], "D"),
        clock=at.strftime("%H:%M:%S"),
        customer=random.integers(12_000, 12_060, count)[order],
        store=random.choice(["North", "South"], count)[order],
        status=np.where(first, "paid", None),
        year=2024,
    )


LOG = order_lines()
REVENUE = LOG.groupby("day").amount.sum()


def export(spec, log=LOG, **form):
    """``spec`` gives each column as "header=plain name"."""
    pairs = [each.rpartition("=") for each in spec.split(",")]
    return log[[name for *_, name in pairs]].to_csv(
        index=False, header=[name for name, *_ in pairs] if "=" in spec else False, **form
    )


@pytest.mark.parametrize(
    "spec",
    [
        "Name=hash,Financial Status=status,Paid at=later,Subtotal=once,Shipping=fee,Taxes=tax,Total=once,Created at=at,"
        "Lineitem quantity=qty,Lineitem name=item,Lineitem price=price,Tax 1 Value=tax,Id=serial",
        "amazon-order-id=random,order-item-id=line,purchase-date=at,last-updated-date=later,sku=item,"
        "quantity-purchased=qty,item-price=amount,item-tax=tax,shipping-price=fee",
        "Order Number=n,Order Date=at,Order Total Tax Amount=tax,Order Shipping Amount=fee,Order Total Amount=total,"
        "Item Name=item,Quantity=qty,Item Cost=price",
        "Date=day,Time=clock,Item=item,Qty=qty,Gross Sales=amount,Tax=tax,Transaction ID=random,Location=store",
        "InvoiceNo=serial,StockCode=item,Quantity=qty,InvoiceDate=at,UnitPrice=price,CustomerID=customer",
        "ORDERNUMBER=serial,QUANTITYORDERED=qty,PRICEEACH=price,SALES=amount,ORDERDATE=day,YEAR_ID=year,PRODUCT=item",
        "Row ID=line,Order ID=code,Ship Date=later,Order Date=day,Customer ID=customer,Sales=amount,Profit=tax",
        "Belegnr.=serial,Lieferdatum=later,Belegdatum=day,Kunde=customer,Artikel=item,Menge=qty,Einzelpreis=price,MwSt=tax",
        "Bestellung=n,Bestelldatum=at,Steuerbetrag=tax,Versandkosten=fee,Gesamtbetrag=total,Artikel=item",
        "Auftrag=n,Datum=day,Nettowert=amount,Filiale=store",
        "Nº do pedido=n,Data=day,Valor do frete=fee,Quantidade=qty,Valor unitário=price,Valor total=amount",
        "Pedido=n,Data da venda=at,Qtd=qty,Valor unitário=price",
        "N° de commande=code,Date de livraison=later,Date de commande=day,Montant TVA=tax,Montant TTC=total",
        "Commande=n,Date=day,Qté=qty,Prix unitaire HT=price",
        "Factura=serial,Fecha=day,Valor IVA=tax,Cantidad=qty,Precio=price,Importe=amount,Tienda=store",
        "注文番号=serial,注文日時=at,商品名=item,数量=qty,単価=price,消費税=tax,送料=fee",
        "伝票No=n,売上日=day,税額=tax,合計金額=total,商品=item",
        "Tilaus=n,Päivä=day,Kpl=qty,Hinta=price,Yhteensä=amount",
        "Ordre=serial,Dato=day,Moms=tax,Beløb=amount",
        "When=at,Product=item,Units=qty,Unit price=price",
        "Date=day,Product=item,Store=store,Customer=customer,Amount=amount",
        "serial,day,item,qty,price,amount",
        "n,at,tax,amount",
    ],
)
def test_revenue_is_added_up_by_the_day_of_the_order(spec):
    assert_series(read(export(spec)), REVENUE.index, REVENUE)


SHOP = "Order=hash,Date=at,Shipped=later,Store=store,Product=item,Quantity=qty,Price=price,Total=total"


def test_every_choice_on_offer_reads_as_its_label_says():
    text = export(SHOP)
    choices = {(each.question, each.label): each for each in read(text).understood.choices}
    assert [label for (_, label), each in choices.items() if each.chosen] == ["Total", "day", "nothing", "Date"]
    totals = {"Total": REVENUE.sum(), "Quantity × Price": REVENUE.sum(), "Quantity": LOG.qty.sum()}
    for label, total in (totals | {"Number of orders": 330, "Number of rows": len(LOG)}).items():
        data = read(text, **choices["what", label].options)
        assert data.frame.y.sum() == pytest.approx(total)
        assert next(each.label for each in data.understood.choices if each.chosen) == label
        assert with_rows(read(export(SHOP, LOG[:300]), **choices["what", label].options), text.encode()).frame.equals(
            data.frame
        )
    assert read(text, **choices["per", "week"].options).understood.step == "weekly"
    assert read(text, **choices["split", "Store"].options).understood.series == 2
    assert read(text, **choices["time", "Shipped"].options).understood.first > "2024-03-01"


def test_a_split_by_product_takes_the_lines_own_amounts():
    data = read(export(SHOP), id_columns="Product")
    np.testing.assert_allclose(data.frame.groupby("unique_id").y.sum(), LOG.groupby("item").amount.sum())
    assert "whole order" in said(read(export(SHOP), id_columns="Product", target="Total"), "warning")


def test_a_label_on_the_first_line_holds_for_the_order():
    log = LOG.assign(store=LOG.store.where(LOG.status.notna()))
    data = read(export("Order=n,Date=at,Source=store,Amount=amount", log), id_columns="Source")
    np.testing.assert_allclose(data.frame.groupby("unique_id").y.sum(), LOG.groupby("store").amount.sum())


@pytest.mark.parametrize("spec", ["Order=n,Date=at,Qty=qty,Amount=amount", "Date=at,Item=item,Amount=amount"])
def test_lines_that_look_alike_are_separate_sales(spec):
    log = LOG.drop_duplicates("n")
    log = pd.concat([log, log[::10]])
    data = read(export(spec, log))
    assert data.frame.y.sum() == pytest.approx(log.amount.sum())
    assert "33 rows look just like" in said(data)


def test_cancelled_orders_are_pointed_out():
    log = LOG.assign(status=np.where(LOG.n % 50, "paid", "cancelled"))
    assert "'cancelled' count like" in said(read(export("Order=n,Date=at,Status=status,Total=once", log)), "warning")


def test_options_for_orders_that_cannot_be_met_are_refused():
    with pytest.raises(InputError, match="multiply_by needs"):
        read(export(SHOP), target="Quantity", multiply_by="Product")
    with pytest.raises(InputError, match="No column numbers the orders"):
        read(export("Date=at,Amount=amount"), aggregate="distinct")


def test_a_second_reading_that_is_nearly_as_likely_is_named():
    data = read(export("Order=n,Start=day,End=later,Revenue=amount,Sales=once"))
    assert {note.option for note in data.notes if "nearly as likely" in note.text} == {"target", "time_column"}
    assert [each.label for each in data.understood.choices if each.likely] == ["Sales", "End"]


@pytest.mark.parametrize("name", ["Orders", "Pedidos", "Transactions", "Total cases"])
def test_a_daily_count_is_no_order_number(name):
    counts = np.cumsum(np.random.default_rng(0).integers(1, 4, 75)) + 20_000
    data = nostradamus.read(pd.DataFrame({"Date": DAYS, name: counts, "Temp": values(75)}))
    assert (data.understood.target, data.understood.events) == ((name,), False)


@pytest.mark.parametrize(
    "header",
    [
        "Price,Open,High,Low,Vol.,Change %",
        "Zuletzt,Eröffn.,Hoch,Tief,Umsatz,+/- %",
        "Dernier,Ouv.,Plus Haut,Plus Bas,Volume,Variation %",
        "終値,始値,高値,安値,出来高,前日比",
    ],
)
def test_the_price_is_forecast_and_not_what_stands_beside_it(header):
    price, names = values(75), header.split(",")
    columns = [price, price + 3, price + 9, price - 9, values(75, 1).round() * 100, np.gradient(price) / 12]
    table = pd.DataFrame({"date": DAYS, **dict(reversed(list(zip(names, columns, strict=True))))})
    assert_series(nostradamus.read(table), DAYS)


@pytest.mark.parametrize("name", ["YEAR_ID", "Geschäftsjahr", "Exercice", "Season id", "年度"])
@pytest.mark.parametrize("written", ["{}", "FY{}"])
def test_the_year_beside_the_date_is_neither_series_nor_target(name, written):
    ds = pd.date_range("2022-11-15", periods=75)
    assert_series(nostradamus.read(pd.DataFrame({"date": ds, name: ds.year.map(written.format), "zz": values(75)})), ds)


@pytest.mark.parametrize("others", [["Change %"], ["High", "Low", "Volume"]])
def test_the_price_is_forecast_without_an_opening_price(others):
    price = values(75)
    beside = {"Change %": np.gradient(price), "High": price + 9, "Low": price - 9, "Volume": 90 * values(75, 1)}
    assert_series(nostradamus.read(pd.DataFrame({"Date": DAYS, "Price": price} | {n: beside[n] for n in others})), DAYS)


def test_what_never_changes_within_a_series_is_not_the_target():
    table = pd.MultiIndex.from_product([["Berg", "Tal"], DAYS], names=["Messort", "Datum"]).to_frame(index=False)
    table = table.assign(Höhe=np.repeat([812.5, 90], 75), Regen=values(150))
    assert_series(nostradamus.read(table), DAYS, name="Berg")


def test_item_id_does_not_hide_another_id():
    keys = pd.MultiIndex.from_product([[1, 2], ["tea", "rice"], DAYS], names=["loja", "item_id", "data"])
    assert_series(nostradamus.read(pd.DataFrame({"vendas": values(300)}, keys)), DAYS, name="1/tea")


@pytest.mark.parametrize(
    ("label", "measure", "apart"), [("Sensor", "Wert", 0), ("Tank", "zz", 900), ("Equipo", "valor", 900)]
)
def test_sensors_that_report_at_uneven_times_stay_apart(label, measure, apart):
    random = np.random.default_rng(0)
    which = random.integers(0, 3, 900)
    at = pd.Timestamp("2024-04-02") + pd.to_timedelta(np.sort(random.integers(0, 100, 900)), "s")
    table = pd.DataFrame(
        {label: np.array(list("abc"))[which], "time": at, measure: random.normal(50, 9, 900) + apart * which}
    )
    understood = nostradamus.read(table).understood
    assert (understood.series, understood.aggregate) == (3, "mean")


def test_the_keywords_of_read_are_the_reading_options():
    assert list(get_type_hints(ReadKeywords)) == list(ReadOptions.model_fields)
    assert all(name in nostradamus.read.__doc__ for name in ReadOptions.model_fields)


def test_an_order_without_an_amount_is_pointed_out():
    log = LOG.assign(once=LOG.once.mask(LOG.n == 1905))
    assert "1 order has no 'Total'" in said(read(export("Order=n,Date=at,Total=once", log)), "warning")


@pytest.mark.parametrize("time", ["at", "day"])
def test_a_log_without_order_numbers_stays_a_log_when_it_is_split_finely(time):
    log = LOG.drop_duplicates("n")
    data = read(export(f"Date={time},Customer=customer,Qty=qty", log), id_columns="Customer", frequency="D")
    assert (data.frame.y.sum(), data.understood.gaps) == (log.qty.sum(), 0)
    assert data.frame.groupby("unique_id").ds.max().nunique() == 1
