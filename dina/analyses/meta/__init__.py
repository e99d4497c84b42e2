"""Several studies' coefficients, pooled."""
