"""Functions from a fit to a plain table."""
