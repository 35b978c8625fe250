"""Small helpers that know nothing of forecasting: archives, timestamps, formatting and exports."""
