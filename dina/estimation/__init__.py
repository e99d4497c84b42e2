"""Folds, cross-fitted nuisances, and step two for each of the five methods."""
