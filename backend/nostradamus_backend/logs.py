"""Log lines, which carry the id of the job that they are about."""

import logging
import time


def configure(level: str) -> None:
    formatter = logging.Formatter(
        "%(asctime)s %(levelname)s %(job)s%(message)s", "%Y-%m-%dT%H:%M:%SZ", defaults={"job": ""}
    )
    formatter.converter = time.gmtime
    handler = logging.StreamHandler()
    handler.setFormatter(formatter)
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    for name in ("nostradamus_backend", "nostradamus_worker", "nostradamus_frontend", "nostradamus_cli"):
        logging.getLogger(name).setLevel(level.upper())


def about(job_id: str) -> logging.LoggerAdapter[logging.Logger]:
    return logging.LoggerAdapter(logging.getLogger("nostradamus_backend.jobs"), {"job": f"job={job_id} "})
