"""Figures. Only a call for one imports this package, and matplotlib with it."""
