"""From an estimator's influence function to its covariance, intervals and tests."""
