"""What a row carries beside its value: a number of trials, an exposure, or covariates."""
