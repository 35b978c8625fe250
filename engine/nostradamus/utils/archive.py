"""The stored form of datasets and results: a zip of one JSON document and Parquet tables."""

import io
import json
import zipfile
from collections.abc import Mapping
from typing import Any

import pandas as pd

FORMAT = 1


def pack(document: Mapping[str, Any], tables: Mapping[str, pd.DataFrame]) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("document.json", json.dumps({"format": FORMAT, **document}))
        for name, table in tables.items():
            archive.writestr(f"{name}.parquet", table.to_parquet(index=False, compression="zstd"))
    return buffer.getvalue()


def unpack(stored: bytes) -> tuple[dict[str, Any], dict[str, pd.DataFrame]]:
    with zipfile.ZipFile(io.BytesIO(stored)) as archive:
        document = json.loads(archive.read("document.json"))
        if document.pop("format") > FORMAT:
            raise ValueError("This was stored by a newer Nostradamus. Upgrade to open it.")
        names = [name for name in archive.namelist() if name.endswith(".parquet")]
        return document, {
            name.removesuffix(".parquet"): pd.read_parquet(io.BytesIO(archive.read(name))) for name in names
        }
