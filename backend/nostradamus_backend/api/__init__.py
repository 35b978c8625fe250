"""The REST routes. They only translate between HTTP and the functions of the package above."""

PREFIX = "/api/v1"
