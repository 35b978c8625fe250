"""What is added to a dataset later: new rows, and the future values of covariates."""
