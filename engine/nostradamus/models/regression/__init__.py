"""Regressors on lags."""
