"""From a file or a table to a Dataset. Importing this loads no pandas; calling it does."""

from typing import TYPE_CHECKING, Any

from nostradamus.reading.common.limits import Limits
from nostradamus.reading.options import ReadOptions

if TYPE_CHECKING:
    from nostradamus.dataset import Dataset

__all__ = ["read", "read_upload", "with_future"]


def read(source: Any, **options: Any) -> "Dataset":
    """Read series from a path, bytes, a file object, a DataFrame or a Series.

    Whatever is not given is guessed, and each guess is in the result's ``notes``. The options are
    ``time_column``, ``target``, ``id_columns``, ``frequency``, ``aggregate``, ``fill``, ``day_first``,
    ``decimal``, ``encoding``, ``sheet``, ``known_covariates``, ``past_covariates``,
    ``separator``, ``header_row`` and ``missing_values``.
    Raises InputError when the input cannot be used.
    """
    from nostradamus.reading.pipeline import read_source

    return read_source(source, ReadOptions.parse(**options), Limits())


def read_upload(content: bytes, options: ReadOptions, limits: Limits) -> "Dataset":
    """Read a stranger's bytes, within limits."""
    from nostradamus.reading.pipeline import read_source

    return read_source(content, options, limits)


def with_future(dataset: "Dataset", source: Any, limits: Limits | None = None) -> "Dataset":
    """Add the coming values of covariates, from whatever ``read`` takes. Those columns become known ahead."""
    from nostradamus.reading.future import add_future

    return add_future(dataset, source, limits or Limits())
