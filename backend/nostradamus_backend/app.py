"""The web application, without its pages."""

from fastapi import Depends, FastAPI
from fastapi.security import HTTPBearer

from nostradamus import __version__
from nostradamus_backend.api import (
    PREFIX,
    accounts,
    datasets,
    downloads,
    errors,
    forecasts,
    jobs,
    metrics,
    models,
    operations,
    routine,
)
from nostradamus_backend.api.middleware import Gate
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
    app.state.metrics = metrics.new_registry(service.database)
    app.add_middleware(Gate, service=service)
    app.add_middleware(metrics.Timing, registry=app.state.metrics)
    # This only documents the key; the gate checks it.
    key = HTTPBearer(scheme_name="key", description="An API key, where the server has accounts.", auto_error=False)
    for module in (forecasts, datasets, routine, jobs, downloads, models, accounts):
        app.include_router(module.router, prefix=PREFIX, responses=errors.DOCUMENTED, dependencies=[Depends(key)])
    app.include_router(operations.router)
    return app
