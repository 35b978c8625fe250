"""What reading hands on: series on an even grid, and how the file was understood."""

import hashlib
import re
from dataclasses import dataclass, field
from typing import Any, Self

import pandas as pd

from nostradamus.calendar import Calendar, load_calendar
from nostradamus.notes import Note
from nostradamus.understood import Understood
from nostradamus.utils import archive

_LATER = ("partial", "labels", "records")  # tables that an archive may lack


def _no_values() -> pd.DataFrame:
    return pd.DataFrame({"unique_id": pd.Series(dtype=object), "ds": pd.Series(dtype="M8[ns]"), "y": 0.0})


@dataclass(frozen=True, repr=False, eq=False)
class Dataset:
    """One or more series on an even grid, as ``nostradamus.read`` returns them and ``forecast`` takes them.

    Attributes
    ----------
    frame : pandas.DataFrame
        The columns unique_id (text), ds and y. Each series is contiguous and in time order, with a row for every
        open step from its first observation to its end; y is NaN where nothing was observed. A last period that
        is still under way is not in it.
    notes : tuple of Note
        Every guess, repair and warning. ``str(note)`` is a sentence, and ``note.option`` names what overrides it.
    understood : Understood
        The value in force of each reading option, each column's role, and other ways to read the file.

    Examples
    --------
    >>> data = nostradamus.read("examples/sales.csv")
    >>> data.understood.step, len(data.frame)
    ('monthly', 96)
    """

    frame: pd.DataFrame
    notes: tuple[Note, ...]
    understood: Understood
    _calendar: Calendar
    _covariates: pd.DataFrame  # row for row with the frame; float64 or category
    _ahead: pd.DataFrame  # unique_id, ds and the known covariates, for the steps after each series ends
    _partial: pd.DataFrame = field(default_factory=_no_values)  # unique_id, ds, y: the unfinished period so far
    _labels: pd.DataFrame = field(default_factory=pd.DataFrame)  # unique_id, then a column for each id column
    _records: pd.DataFrame = field(default_factory=pd.DataFrame)  # the rows before they were gathered into periods

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A pickle from an earlier release lacks the tables added since."""
        self.__dict__.update(type(self)(**state).__dict__)

    def __repr__(self) -> str:
        understood = self.understood
        return f"<Dataset: {understood.series} series, {understood.step}, {understood.first} to {understood.last}>"

    def _id_values(self) -> pd.DataFrame:
        """Return each series' cell in each id column, as text, indexed by unique_id in the frame's order."""
        names, columns = pd.Index(self.frame["unique_id"].unique(), name="unique_id"), self.understood.id_columns
        stored = {name: cells for name, *cells in self._labels.itertuples(index=False)}
        cells = [stored.get(name) or self._split(name) for name in names] if columns else None
        return pd.DataFrame(cells, index=names, columns=list(columns), dtype=object)

    def _split(self, name: str) -> list[str]:
        """Take a name apart where no labels were stored. Slashes to spare go to the last column."""
        size = len(self.understood.id_columns)
        if len(targets := self.understood.target) > 1:
            name = min((name.removesuffix(f"/{target}") for target in targets), key=len)
        parts = re.split(r"(?<!\\)/", name, maxsplit=size - 1) if size > 1 else [name]
        return [part.replace("\\/", "/") for part in parts] + [""] * (size - len(parts))

    def _tables(self) -> dict[str, pd.DataFrame]:
        """Return the tables that a forecast depends on."""
        return {"frame": self.frame, "covariates": self._covariates, "ahead": self._ahead, "partial": self._partial}

    def _fingerprint(self) -> str:
        """A digest of all that a forecast depends on, and of nothing else."""
        digest = hashlib.sha256(f"{self._calendar.model_dump_json()} {self.understood.fill}".encode())
        for table in self._tables().values():
            if table.size:
                digest.update(repr(list(table.columns)).encode())
                digest.update(pd.util.hash_pandas_object(table, index=False).to_numpy().tobytes())
        return digest.hexdigest()[:32]

    def _to_bytes(self) -> bytes:
        document = {
            "notes": [note.model_dump(mode="json") for note in self.notes],
            "understood": self.understood.model_dump(mode="json"),
            "calendar": self._calendar.model_dump(mode="json"),
            # Parquet keeps only the categories that occur.
            "categories": {
                name: list(column.cat.categories)
                for name, column in self._covariates.items()
                if column.dtype == "category"
            },
        }
        tables = self._tables() | {"labels": self._labels, "records": self._records}
        return archive.pack(document, {name: each for name, each in tables.items() if len(each) or name not in _LATER})

    @classmethod
    def _from_bytes(cls, stored: bytes) -> Self:
        document, tables = archive.unpack(stored)
        frame, covariates, ahead = tables["frame"], tables["covariates"], tables["ahead"]
        if covariates.columns.empty:
            covariates = pd.DataFrame(index=frame.index)
        for name, categories in document["categories"].items():
            for table in (covariates, ahead):
                if name in table:
                    table[name] = pd.Categorical(table[name], categories=categories)
        notes = tuple(Note.model_validate(note) for note in document["notes"])
        understood = Understood.model_validate(document["understood"])
        tables.setdefault("partial", frame.iloc[:0])
        later = {f"_{name}": tables[name] for name in _LATER if name in tables}
        return cls(frame, notes, understood, load_calendar(document["calendar"]), covariates, ahead, **later)
