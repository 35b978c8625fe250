"""The pages. They are rendered on the server, and change things only through the REST routes."""

from fastapi import FastAPI

from nostradamus_frontend import account_pages, api_docs, assets, dataset_pages, forecast_pages, rendering, start_page


def add_pages(app: FastAPI) -> None:
    for module in (assets, start_page, dataset_pages, forecast_pages, account_pages, api_docs):
        app.include_router(module.router, include_in_schema=False)
    app.state.error_page = rendering.error_page
