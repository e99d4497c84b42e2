"""Likelihoods, the solver and linear algebra. Arrays only."""
