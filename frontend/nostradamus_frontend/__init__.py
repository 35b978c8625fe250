"""The pages. They are rendered on the server, and change things only through the REST routes."""

from fastapi import FastAPI

from nostradamus_frontend import account_pages, api_docs, assets, dataset_page, home_page, rendering
from nostradamus_frontend.forecast import pages as forecast_pages


def add_pages(app: FastAPI) -> None:
    for module in (assets, home_page, dataset_page, forecast_pages, account_pages, api_docs):
        app.include_router(module.router, include_in_schema=False)
    app.state.error_page = rendering.error_page
