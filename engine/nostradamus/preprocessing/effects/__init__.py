"""The regression on the calendar and the known covariates, whose effects are taken out before a model sees a series."""
