"""Settings, tables, accounts, datasets, jobs and the REST routes."""
