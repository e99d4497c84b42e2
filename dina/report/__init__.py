"""Plain tables as text, HTML, LaTeX, Markdown and plots."""
