"""Runs a job's units: in this process, or in child processes that can be killed."""
