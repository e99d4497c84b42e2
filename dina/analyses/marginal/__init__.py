"""Absolute effects: means, risks and survival, standardised to a population."""
