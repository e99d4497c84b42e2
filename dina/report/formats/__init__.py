"""Blocks as text, HTML, LaTeX, Markdown or Word. Each format escapes all of their text."""
