"""Every setting, read from NOSTRADAMUS_* environment variables."""

import re
from pathlib import Path
from typing import Literal, Self
from urllib.parse import parse_qsl

import platformdirs
from pydantic import Field, ValidationError, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from nostradamus import InputError
from nostradamus.options import MAX_HORIZON
from nostradamus.processes import machine
from nostradamus.reading.common.limits import Limits

MB = 2**20


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="NOSTRADAMUS_", env_ignore_empty=True, frozen=True)

    data_dir: Path = Field(
        default_factory=lambda: platformdirs.user_data_path("nostradamus", appauthor=False),
        description="Holds `nostradamus.sqlite`. On Linux, `~/.local/share/nostradamus` if absent.",
    )
    database_url: str | None = Field(
        None,
        description="`postgresql://USER:PASSWORD@HOST/DATABASE`, with symbols percent-encoded, or `sqlite:///PATH`. "
        "The file in the data folder if absent.",
    )
    broker_url: str | None = Field(
        None,
        description="`redis://:PASSWORD@HOST:6379/0`, with a number for each deployment. `rediss://` verifies the "
        "certificate; add `?ssl_ca_certs=FILE` for your own authority. If absent, `serve` runs the jobs.",
    )
    auth: Literal["none", "accounts"] | None = Field(
        None,
        description="With `none`, any visitor can read and delete everything. If absent, that holds only on loopback "
        "with no public URL.",
    )
    public_url: str | None = Field(None, description="The address that people open, behind a proxy.")
    trusted_proxies: str = Field(
        "127.0.0.1,::1", description="Whose `X-Forwarded-For` and `X-Forwarded-Proto` are believed."
    )
    log_level: Literal["debug", "info", "warning", "error"] = Field("info", description="How much is logged.")

    concurrency: int | None = Field(
        None, ge=1, le=1024, description="Models fitted at once. If absent, the cores, as far as each gets 1,500 MB."
    )
    memory_mb: int | None = Field(
        None,
        ge=100,
        description="A child process is killed past it. If absent, 80% of memory over the concurrency, at least 1,024.",
    )
    lease_seconds: float = Field(20, ge=2, le=3600, description="How long a worker may be silent.")

    kept_refreshes: int = Field(
        10, ge=1, description="Automatic refreshes kept whole for each followed job. Nothing else expires."
    )
    chunk_kb: int = Field(4096, ge=1, le=262_144, description="The size of stored pieces of files and results.")

    max_upload_mb: int = Field(200, ge=1, description="An upload, as it is sent.")
    max_unpacked_mb: int = Field(2000, ge=1, description="An upload, once unpacked.")
    max_rows: int = Field(20_000_000, ge=1, description="Rows in a dataset, gaps included.")
    max_columns: int = Field(20_000, ge=1, description="Columns in a file.")
    max_series: int = Field(200_000, ge=1, description="Series in a dataset.")
    max_horizon: int = Field(
        MAX_HORIZON, ge=1, le=MAX_HORIZON, description="Steps to forecast. It can only be lowered."
    )
    max_queued_jobs: int = Field(1000, ge=1, description="Jobs in the queue, for each user.")

    @classmethod
    def load(cls) -> Self:
        try:
            return cls()
        except ValidationError as error:
            # The values are left out, because an address may hold a password.
            reasons = [
                f"NOSTRADAMUS_{str(problem['loc'][0]).upper()}: {problem['msg'].removeprefix('Value error, ')}."
                for problem in error.errors()
            ]
            raise InputError(" ".join(reasons)) from None

    @field_validator("database_url")
    @classmethod
    def _supported_database(cls, url: str | None) -> str | None:
        scheme, _, rest = (url or "").partition("://")
        if scheme in ("postgres", "postgresql", "postgresql+psycopg"):
            return f"postgresql+psycopg://{rest}"
        if url is None or (scheme == "sqlite" and rest not in ("", "/", "/:memory:")):
            return url
        raise ValueError("Write postgresql://USER:PASSWORD@HOST/DATABASE or sqlite:///PATH")

    @field_validator("broker_url")
    @classmethod
    def _supported_broker(cls, url: str | None) -> str | None:
        if url and not re.fullmatch(r"rediss?://([^/@]*@)?([\w.-]+|\[[\da-fA-F:]+\])(:\d+)?(/\d*)?(\?.*)?", url):
            raise ValueError("Write redis://:PASSWORD@HOST:PORT/NUMBER, with any symbols percent-encoded")
        demand = dict(parse_qsl((url or "").partition("?")[2])).get("ssl_cert_reqs", "required")
        if not re.fullmatch("required|optional|none|CERT_(REQUIRED|OPTIONAL|NONE)", demand):
            raise ValueError("ssl_cert_reqs must be required, optional or none")
        return url

    @field_validator("public_url")
    @classmethod
    def _bare_address(cls, url: str | None) -> str | None:
        if url and not re.fullmatch(r"https?://[^/?#@\s]+/?", url):
            raise ValueError("Write the address that people open, with no path, such as https://forecast.example.com")
        return url

    @property
    def reading_limits(self) -> Limits:
        return Limits(self.max_unpacked_mb * MB, self.max_rows, self.max_columns, self.max_series)

    @property
    def slots(self) -> int:
        """How many models are fitted at once: one for each core, as far as the memory allows."""
        return self.concurrency or max(1, min(machine.cores(), machine.memory() // (1500 * MB)))

    @property
    def memory_limit(self) -> int:
        """The bytes that one child process may use."""
        return self.memory_mb * MB if self.memory_mb else max(1024 * MB, int(machine.memory() * 0.8 / self.slots))
