"""What is done to the measurements before any method sees them: doubts, loading, covariates and knockouts."""
