"""Splits, backtests and error measures."""
