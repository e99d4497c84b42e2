"""Thresholds in the propensity score: a screen for them, and the search that draws them."""
