"""Offloaded calls that make a version of a dataset."""

from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from nostradamus import InputError, reading
from nostradamus.notes import Note
from nostradamus.options import ForecastOptions
from nostradamus.processes import protocol
from nostradamus.reading.common.limits import Limits
from nostradamus.reading.options import ReadOptions

if TYPE_CHECKING:
    from nostradamus.dataset import Dataset


def read(message: bytes) -> bytes:
    """Read a dataset's files, of which the first has rows."""
    request, [first, *others] = protocol.unpack(message)
    limits, options, dataset = Limits(**request["limits"]), request["options"], None
    if kept := _guesses_to_keep(first, request, limits):
        with suppress(InputError):  # they may not go with the options that were changed
            dataset, options = _read(first, options | kept, limits), options | kept
    dataset = dataset or _read(first, options, limits)
    for place, (kind, content) in enumerate(zip(request["kinds"][1:], others, strict=True), 1):
        try:
            dataset = _with(dataset, kind, content, limits)
        except InputError as error:
            if "earlier_options" not in request:
                raise
            if kind == "rows":
                raise InputError(f"The rows that were added later cannot be read in this way. {error}") from None
            if place == len(others):  # those before it have mostly become the past
                note = Note(text=f"The file of future values was left out. {error}", kind="warning")
                dataset = replace(dataset, notes=(*dataset.notes, note))
    return protocol.pack(_described(dataset, options=options), dataset._to_bytes())


def extend(message: bytes) -> bytes:
    """Add rows or future values to a version. The answer has no content if they change nothing."""
    from nostradamus_backend import differences

    request, [stored, *files] = protocol.unpack(message)
    limits, is_whole = Limits(**request["limits"]), False
    before = dataset = differences.dataset(stored)
    for kind, content in zip(request["kinds"], files, strict=True):
        extended = _with(dataset, kind, content, limits)
        if kind == "rows" and extended is not dataset and request["may_be_whole"]:
            with suppress(InputError):
                alone = _read(content, request["options"], limits)._tables()
                is_whole = all(alone[name].equals(each) for name, each in extended._tables().items() if name != "ahead")
        if kind == "rows" or not extended._ahead.equals(dataset._ahead):
            dataset = extended
    if dataset is before:
        return protocol.pack(None)
    content, is_difference = differences.store(dataset, stored, request["bases"])
    return protocol.pack(_described(dataset, is_difference=is_difference, is_whole=is_whole), content)


def check(message: bytes) -> bytes:
    """Refuse what cannot be forecast. Given future values, also return the version that includes them."""
    from nostradamus.basis import Basis
    from nostradamus.pipeline import job
    from nostradamus_backend import differences

    request, [stored, *files] = protocol.unpack(message)
    dataset = differences.dataset(stored)
    future = files[0] if files else request["future"]
    if future is not None:
        dataset = reading.with_future(dataset, future, Limits(**request["limits"]))
    basis = request["basis"] and Basis.model_validate(request["basis"])
    job.check(dataset, ForecastOptions.parse(**request["options"]), basis)
    if future is None:
        return protocol.pack(None)
    content, is_difference = differences.store(dataset, stored, request["bases"])
    return protocol.pack(_described(dataset, is_difference=is_difference), content)


def _read(content: bytes, options: dict[str, Any], limits: Limits) -> "Dataset":
    return reading.read_upload(content, ReadOptions.parse(**options), limits)


def _with(dataset: "Dataset", kind: str, content: bytes, limits: Limits) -> "Dataset":
    return (reading.with_rows if kind == "rows" else reading.with_future)(dataset, content, limits)


def _guesses_to_keep(content: bytes, request: dict[str, Any], limits: Limits) -> dict[str, Any]:
    """An earlier release's guesses, if this one would make others of the same file with the same options."""
    guesses: dict[str, Any] = request.get("guesses", {})
    with suppress(InputError):
        if guesses:
            understood = _read(content, request["earlier_options"], limits).understood.model_dump(mode="json")
            if all(understood[name] == value for name, value in guesses.items()):
                return {}
    return guesses


def _described(dataset: "Dataset", **more: object) -> dict[str, object]:
    notes = [note.model_dump(mode="json") for note in dataset.notes]
    return {"understood": dataset.understood.model_dump(mode="json"), "notes": notes, **more}
