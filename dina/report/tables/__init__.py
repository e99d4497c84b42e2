"""Tables of effects as a reader sees them: what their documents and their forest share."""
