"""The routes for probes and monitoring, outside the prefix."""

from fastapi import APIRouter

from nostradamus import __version__

router = APIRouter(tags=["Operations"])


@router.get("/healthz")
async def health() -> dict[str, str]:
    """Answers while the process lives."""
    return {"status": "ok", "version": __version__}
