"""Made-up data for trying the product. The same name always gives the same bytes."""

from functools import cache
from typing import TYPE_CHECKING, NamedTuple

from nostradamus.errors import InputError

if TYPE_CHECKING:
    import pandas as pd


class Sample(NamedTuple):
    title: str
    description: str
    file_name: str


SAMPLES = {
    "sales": Sample("Monthly sales", "Eight years of a growing shop, with a December peak.", "sales.csv"),
    "load": Sample(
        "Hourly electricity load", "Ten weeks of load, with the temperature known two days ahead.", "load.csv"
    ),
    "products": Sample(
        "Weekly demand for 36 products", "Three years; some are new and some sell rarely.", "products.csv"
    ),
    "orders": Sample("A shop's orders", "Two and a half years of order lines, exported in November.", "orders.csv"),
}


@cache
def sample_csv(name: str) -> bytes:
    if name not in SAMPLES:
        raise InputError(f"There is no sample {name!r:.40}. Choose from {', '.join(SAMPLES)}.")
    from nostradamus.utils.exports import to_csv

    return to_csv({"sales": _sales, "load": _load, "products": _products, "orders": _orders}[name]())


def _sales() -> "pd.DataFrame":
    import numpy as np
    import pandas as pd

    random = np.random.RandomState(11)  # NumPy keeps this generator's stream the same in every release
    months = pd.date_range("2018-01-01", periods=96, freq="MS")
    season = np.array([0.82, 0.79, 0.92, 0.97, 1.04, 1.03, 0.98, 0.96, 1.0, 1.04, 1.14, 1.36])
    level = 42_000 * np.exp(np.cumsum(random.normal(0.0065, 0.009, len(months))))
    sales = level * season[months.month - 1] * np.exp(random.normal(0, 0.022, len(months)))
    return pd.DataFrame({"month": months, "sales": sales.round().astype(int)})


def _load() -> "pd.DataFrame":
    import numpy as np
    import pandas as pd

    random = np.random.RandomState(12)
    hours = pd.date_range("2025-05-05", periods=24 * 72, freq="h")
    hour, count = hours.hour.to_numpy(), len(hours)

    def drift(memory: float, spread: float) -> np.ndarray:
        return np.convolve(random.normal(0, spread, count), memory ** np.arange(300))[:count]

    def peak(at: float, width: float) -> np.ndarray:
        return np.exp(-(((hour - at) / width) ** 2))

    temperature = np.linspace(17, 25, count) + 5 * np.cos((hour - 15) * np.pi / 12) + drift(0.985, 0.55)
    routine = 520 + 190 * peak(19.5, 2.8) + np.where(hours.dayofweek < 5, 230, 90) * peak(12, 4.6)
    cooling = 17 * np.maximum(pd.Series(temperature).ewm(span=4).mean().to_numpy() - 19, 0)
    load = routine + cooling + drift(0.8, 6)
    load[-48:] = np.nan
    return pd.DataFrame({"time": hours, "load": load.round(1), "temperature": temperature.round(1)})


def _products() -> "pd.DataFrame":
    import numpy as np
    import pandas as pd

    random = np.random.RandomState(13)
    weeks = pd.date_range("2023-01-02", periods=156, freq="W-MON")
    year = weeks.dayofyear.to_numpy() / 365.25
    # When in the year each sells best, and how strongly.
    goods = {
        "Coffee": (0.02, 0.12), "Tea": (0.04, 0.3), "Cocoa": (0.98, 0.6), "Lemonade": (0.54, 0.7),
        "Ice cream": (0.56, 0.8), "Soup": (0.05, 0.5), "Oats": (0.1, 0.15), "Rice": (0.0, 0.03),
        "Flour": (0.93, 0.25), "Honey": (0.0, 0.2), "Olives": (0.5, 0.2), "Charcoal": (0.5, 1.0),
    }  # fmt: skip
    parts = []
    for good, (best, strength) in goods.items():
        for size, typical in (("small", 160), ("medium", 60), ("large", 4)):
            trend = np.cumsum(random.normal(random.normal(0.001, 0.0015), 0.012, len(weeks)))
            swing = strength * np.cos(2 * np.pi * (year - best))
            rate = typical * random.lognormal(0, 0.6) * np.exp(trend + swing + random.normal(0, 0.06, len(weeks)))
            launch = random.randint(30, 110) if random.rand() < 0.15 else 0
            units = random.poisson(rate)
            parts.append(pd.DataFrame({"week": weeks, "product": f"{good} {size}", "units": units}).iloc[launch:])
    return pd.concat(parts, ignore_index=True)


def _orders() -> "pd.DataFrame":
    import numpy as np
    import pandas as pd

    random = np.random.RandomState(14)
    days = pd.date_range("2023-05-01", "2025-11-18")
    until_christmas = 358 - days.dayofyear.to_numpy()
    rush = np.where(until_christmas > 0, 1.6 * np.exp(-(((until_christmas - 12) / 15) ** 2)), -0.4)
    week = np.array([0.8, 0.8, 0.9, 1.0, 1.15, 1.45, 0.9])[days.dayofweek]
    dates = days.repeat(random.poisson(np.linspace(7, 11, len(days)) * week * (1 + rush)))
    placed = (dates + pd.to_timedelta(random.randint(8 * 60, 22 * 60, len(dates)), "min")).sort_values()
    channel = random.choice(["Shop", "Online"], len(placed), p=[0.6, 0.4])
    prices = {"Mug": 14.0, "Candle": 18.5, "Notebook": 9.9, "Teapot": 42.0, "Blanket": 65.0}
    order = np.arange(len(placed)).repeat(random.choice([1, 2, 3], len(placed), p=[0.65, 0.25, 0.1]))
    product = random.choice(list(prices), len(order), p=[0.32, 0.26, 0.24, 0.1, 0.08])
    lines = {"order": 1001 + order, "date": placed[order], "channel": channel[order], "product": product}
    table = pd.DataFrame(lines).assign(quantity=random.geometric(0.7, len(order)), price=pd.Series(product).map(prices))
    table = table.drop_duplicates(["order", "product"])
    return table.assign(revenue=(table["quantity"] * table["price"]).round(2))
