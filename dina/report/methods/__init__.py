"""The text of a paper's methods, written from the records of what was computed."""
