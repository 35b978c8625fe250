"""Fuzzy time series: the weighted high-order model and Chen's."""
