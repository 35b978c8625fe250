"""From the members' backtests and forecasts to one forecast with intervals."""
