"""What reading hands on: series on an even grid, and how the file was understood."""

import hashlib
from dataclasses import dataclass
from typing import Self

import pandas as pd

from nostradamus.calendar import Calendar, load_calendar
from nostradamus.notes import Note
from nostradamus.understood import Understood
from nostradamus.utils import archive


@dataclass(frozen=True, repr=False, eq=False)
class Dataset:
    """One or more series, as read.

    ``frame``: unique_id, ds and y. Each series is contiguous and in time order, with a row for every
    open step from its first observation to its last; y is NaN where nothing was observed.
    ``notes``: every guess and repair. ``understood``: the value in force of each reading option.
    """

    frame: pd.DataFrame
    notes: tuple[Note, ...]
    understood: Understood
    _calendar: Calendar
    _covariates: pd.DataFrame  # row for row with the frame; float64 or category
    _ahead: pd.DataFrame  # unique_id, ds and the known covariates, for the steps after each series ends

    def __repr__(self) -> str:
        understood = self.understood
        return f"<Dataset: {understood.series} series, {understood.step}, {understood.first} to {understood.last}>"

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"frame": self.frame, "covariates": self._covariates, "ahead": self._ahead}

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
        return archive.pack(document, self._tables())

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
        return cls(frame, notes, understood, load_calendar(document["calendar"]), covariates, ahead)
