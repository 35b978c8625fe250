"""A job as stages of independent tasks."""
