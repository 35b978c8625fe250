"""Runs jobs: the embedded runner, the Celery app and recovery."""
