"""From a frame and terms to a `Design`: dtypes, labels, arms, the row mask."""
