"""The covariance of an estimate: the sandwich and the two bootstraps."""
