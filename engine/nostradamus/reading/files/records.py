"""JSON, and lists and dicts like it: records, columns, or either inside an envelope."""

import json
import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from nostradamus.errors import InputError
from nostradamus.reading.common.context import ReadContext
from nostradamus.reading.common.frames import cell_text, from_frame
from nostradamus.reading.common.table import EMPTY, Origin, Sheet, Table

Record = dict[Any, Any]

_DEPTH = 8
_LISTS = (list, tuple, np.ndarray, pd.Series, pd.Index)


def parse_json(text: bytes) -> Any:
    """A document, or one on each line. None if the text only starts with a bracket, as a header may."""
    try:
        try:
            return json.loads(text)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
            return [json.loads(line) for line in text.splitlines() if line.strip()]
    except (ValueError, RecursionError) as error:
        if not re.match(rb'[\s\[]*\{\s*"|\s*\[\s*\[', text[:1000]):
            return None
        reason = error if isinstance(error, json.JSONDecodeError) else "it is nested too deeply, or has a huge number"
        raise InputError(f"The JSON is damaged or cut short ({reason}). Export it again.") from None


def from_json(document: Any, context: ReadContext, origin: Origin) -> Sheet | Table:
    origin = Origin(origin.encoding)
    if _is_rows(document):
        records = (list(map(cell_text, row)) for row in document)
        return Sheet.from_rows(records, context.limits, replace(origin, decimal="."))
    rows = _records(document, _DEPTH)
    names = dict.fromkeys(name for row in rows for name in row)
    if not names:
        raise InputError(EMPTY)
    context.limits.check_table(len(rows), len(names))
    frame = pd.DataFrame({name: pd.Series([row.get(name) for row in rows], dtype=object) for name in names})
    return replace(from_frame(frame, context.limits), origin=origin)


def _is_rows(node: Any) -> bool:
    return _is_list(node) and all(_is_list(row) and not any(map(_is_nested, row)) for row in node)


def _is_list(node: Any) -> bool:
    return isinstance(node, _LISTS) and len(node) > 0


def _is_nested(node: Any) -> bool:
    return isinstance(node, (dict, *_LISTS))


def _is_keyed_by_time(node: Any) -> bool:
    return (
        isinstance(node, dict) and len(node) > 1 and all(str(key)[:1].isdigit() and not _is_label(key) for key in node)
    )


def _is_label(key: Any) -> bool:
    return bool(re.fullmatch(r"\d\. \D+", str(key)))  # such as "1. open"


def _records(node: Any, depth: int) -> list[Record]:
    if depth == 0 or not _is_nested(node):
        return [{0: node}] if depth else []
    if isinstance(node, dict):
        return _from_dict(node, depth - 1)
    if _is_rows(node):
        return [dict(enumerate(row)) for row in node]
    if any(map(_is_list, node)):  # such as [paging, records]
        return max((_records(item, depth - 1) for item in node), key=len)
    return [row for item in node for row in _records(item, depth - 1)]


def _from_dict(node: Record, depth: int) -> list[Record]:
    nested = {name: value for name, value in node.items() if _is_nested(value)}
    if _is_keyed_by_time(node) and not any(map(_is_list, nested.values())):
        return [{"time": key, **row} for key, value in node.items() for row in _named(value, "value", depth)]
    if not nested:
        return [node]
    plain = {name: value for name, value in node.items() if name not in nested}
    if _is_rows(node.get("data")) and _is_list(names := node.get("columns", [])) and not any(map(_is_nested, names)):
        index = node["index"] if _is_list(node.get("index")) else range(len(node["data"]))
        return [{"": key, **dict(zip(names, row, strict=False))} for key, row in zip(index, node["data"], strict=False)]
    if all(map(_is_keyed_by_time, nested.values())) and not any(
        _is_nested(next(iter(each.values()))) for each in nested.values()
    ):
        keys = dict.fromkeys(key for column in nested.values() for key in column)
        return [{"": key, **{name: column.get(key) for name, column in nested.items()}} for key in keys]
    columns = {
        name: list(value) for name, value in nested.items() if _is_list(value) and not any(map(_is_nested, value))
    }
    if len(columns) == len(nested) and (len(columns) > 1 or not plain or depth == _DEPTH - 1):
        length = max(map(len, columns.values()))
        if any(len(column) < length for column in columns.values()):
            raise InputError("The lists that make up the columns differ in length. Give each a value for every row.")
        return [
            {**_labels(plain), **dict(zip(columns, row, strict=True))} for row in zip(*columns.values(), strict=True)
        ]
    children = {name: _records(value, depth) for name, value in nested.items() if name not in columns}
    longest: list[Record] = max(children.values(), key=len, default=[])
    if len(longest) <= 1 and not any(_is_list(nested[name]) for name in children):
        return [
            plain
            | {f"{name}.{key}": cell for name, rows in children.items() for row in rows for key, cell in row.items()}
        ]
    alike = {name: rows for name, rows in children.items() if rows and longest and rows[0].keys() == longest[0].keys()}
    if len(alike) > 1:
        return [{"series": name, **row} for name, rows in alike.items() for row in rows]
    labels = plain if depth < _DEPTH - 1 else {}  # the outermost fields describe the response, not the rows
    return [labels | row for row in longest] or [plain]


def _named(value: Any, name: str, depth: int) -> list[Record]:
    return _records(value, depth) if _is_nested(value) else [{name: value}]


def _labels(plain: Record) -> Record:
    return {name: value for name, value in plain.items() if isinstance(value, str)}
