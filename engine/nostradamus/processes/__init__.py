"""Warm child processes that can be killed, and the machine's limits."""
