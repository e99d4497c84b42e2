"""An effect of any shape: step two, with a regressor in place of the coefficients."""
