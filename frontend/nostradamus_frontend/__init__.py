"""The pages. They are rendered on the server, and change things only through the REST routes."""

from fastapi import FastAPI

from nostradamus_frontend import assets, dataset_pages, forecast_pages, rendering


def add_pages(app: FastAPI) -> None:
    for module in (assets, dataset_pages, forecast_pages):
        app.include_router(module.router, include_in_schema=False)
    app.state.error_page = rendering.error_page
