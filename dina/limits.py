"""Limits on the size of a request, each checked before memory is taken."""

FORMULA_LENGTH = 50_000
NESTING = 30
TERMS = 2_000
INTERACTION_ORDER = 8
ARMS = 30
NUISANCE_COLUMNS = 2_000
EFFECT_COEFFICIENTS = 500
TRIALS = 20_000_000
