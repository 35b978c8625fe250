"""A dataset as a whole archive and the differences that follow it.

A difference is an archive too. For each table it holds the rows that are new, and beside them the runs
(start, length) that put the table together: a run copies rows of the earlier table or, if it starts at -1,
takes the next new rows. So opening a version depends on no rule of the reader's, and gives what was stored.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from nostradamus.dataset import Dataset
from nostradamus.processes import protocol
from nostradamus.utils import archive

_RUNS = "-runs"
_NEW = -1


def dataset(stored: bytes) -> Dataset:
    """Open what ``versions.stored`` returned."""
    _, pieces = protocol.unpack(stored)
    return Dataset._from_bytes(pieces[0] if len(pieces) == 1 else archive.pack(*_applied(pieces)))


def store(later: Dataset, stored: bytes, bases: int) -> tuple[bytes, bool]:
    """The content to store, and whether it is a difference from the first ``bases`` pieces rather than whole."""
    whole = later._to_bytes()
    _, earlier = _applied(protocol.unpack(stored)[1][:bases])
    document, tables = archive.unpack(whole)
    changes = dict(tables)
    for name, table in tables.items():
        if name in earlier and table.size and _types(table) == _types(earlier[name]):
            source = pd.Index(_keys(earlier, name)).get_indexer(_keys(tables, name))
            changes |= {name: table[source == _NEW], name + _RUNS: _runs(source)}
    difference = archive.pack(document, changes)
    return (difference, True) if len(difference) < 0.75 * len(whole) else (whole, False)


def _types(table: pd.DataFrame) -> list[tuple[str, str]]:
    return [(name, str(kind)) for name, kind in table.dtypes.items()]


def _keys(tables: Mapping[str, pd.DataFrame], name: str) -> np.ndarray:
    """A distinct number for each row, which the same row has in another version."""
    rows = pd.DataFrame({"values": pd.util.hash_pandas_object(tables[name], index=False)})
    if name == "covariates":  # they repeat, and only the frame says whose they are
        rows["step"] = pd.util.hash_pandas_object(tables["frame"][["unique_id", "ds"]], index=False)
    else:
        rows["occurrence"] = rows.groupby("values", sort=False).cumcount()
    return pd.util.hash_pandas_object(rows, index=False).to_numpy()


def _runs(source: np.ndarray) -> pd.DataFrame:
    goes_on = source[1:] == np.where(source[:-1] == _NEW, _NEW, source[:-1] + 1)
    firsts = np.flatnonzero(np.r_[True, ~goes_on])
    return pd.DataFrame({"start": source[firsts], "length": np.diff(firsts, append=len(source))})


def _applied(pieces: Sequence[bytes]) -> tuple[dict[str, Any], dict[str, pd.DataFrame]]:
    # Only row numbers pass from piece to piece, and the rows themselves are gathered once.
    pools: dict[str, tuple[list[pd.DataFrame], np.ndarray]] = {}
    for piece in pieces:
        document, tables = archive.unpack(piece)
        pools = {
            name: _extended(*pools[name], table, tables[name + _RUNS])
            if name + _RUNS in tables
            else ([table], np.arange(len(table)))
            for name, table in tables.items()
            if not name.endswith(_RUNS)
        }
    return document, {name: _gathered(*pool) for name, pool in pools.items()}


def _extended(
    parts: list[pd.DataFrame], rows: np.ndarray, new: pd.DataFrame, runs: pd.DataFrame
) -> tuple[list[pd.DataFrame], np.ndarray]:
    starts, lengths = runs["start"].to_numpy(), runs["length"].to_numpy()
    copied = np.repeat(starts != _NEW, lengths)
    source = np.arange(lengths.sum()) + np.repeat(starts - (lengths.cumsum() - lengths), lengths)
    later = np.empty(len(source), dtype=np.int64)
    later[copied] = rows[source[copied]]
    later[~copied] = sum(map(len, parts)) + np.arange(len(new))
    return [*parts, new], later


def _gathered(parts: list[pd.DataFrame], rows: np.ndarray) -> pd.DataFrame:
    if len(parts) == 1:
        return parts[0]
    table = pd.concat([part for part in parts if len(part)], ignore_index=True).take(rows).reset_index(drop=True)
    return table.astype(dict.fromkeys(parts[0].select_dtypes("category"), "category"))
