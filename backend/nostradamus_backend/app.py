"""The web application, without its pages."""

from fastapi import FastAPI

from nostradamus import __version__
from nostradamus_backend.api import PREFIX, datasets, downloads, errors, forecasts, jobs, models, operations
from nostradamus_backend.service import Service

_DESCRIPTION = """Upload a table of dated values, start a job, and download its forecast and its holdout report.
`POST /api/v1/forecasts` does all three in one call. Errors are RFC 9457 problem documents."""


def create_app(service: Service) -> FastAPI:
    app = FastAPI(
        title="Nostradamus",
        version=__version__,
        description=_DESCRIPTION,
        # FastAPI's own pages load scripts from other hosts; the frontend serves /docs.
        docs_url=None,
        redoc_url=None,
        generate_unique_id_function=lambda route: route.name,
        separate_input_output_schemas=False,
        telemetry={"tracing": False, "metrics": False, "logs": False},
    )
    app.state.service = service
    errors.install(app)
    for module in (forecasts, datasets, jobs, downloads, models):
        app.include_router(module.router, prefix=PREFIX, responses=errors.DOCUMENTED)
    app.include_router(operations.router)
    return app
