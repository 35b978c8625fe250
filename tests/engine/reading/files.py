"""Known series, and a way to compare what was read with them."""

import numpy as np
import pandas as pd

import nostradamus

MONTHS = pd.date_range("2019-01-01", periods=36, freq="MS")
DAYS = pd.date_range("2023-01-02", periods=75)
HOURS = pd.date_range("2023-03-01", periods=72, freq="h")


def values(count, seed=0):
    """Over a thousand, with cents."""
    return (1200 + 5 * np.arange(count) + np.random.default_rng(seed).normal(0, 60, count)).round(2)


def lines(*rows):
    """Text from lines and iterables of lines."""
    return "".join(f"{line}\n" for row in rows for line in ([row] if isinstance(row, str) else row))


def body(template, ds=MONTHS, seed=0):
    """A line for each stamp. The template may use d (the stamp), y (its value) and n (its place)."""
    write = template if callable(template) else template.format
    return [write(d=d, y=y, n=n) for n, (d, y) in enumerate(zip(ds, values(len(ds), seed), strict=True))]


def read(text, **options):
    return nostradamus.read(text.encode() if isinstance(text, str) else text, **options)


def said(data, kind=None):
    return " ".join(str(note) for note in data.notes if kind in (None, note.kind))


def assert_series(data, ds=MONTHS, y=None, name=None):
    frame = data.frame if name is None else data.frame[data.frame.unique_id == name]
    assert list(frame.ds) == list(ds), said(data)
    np.testing.assert_allclose(frame.y, values(len(ds)) if y is None else y, rtol=1e-12)
