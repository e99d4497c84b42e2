"""Make the README the home page, and list every other page in the sidebar.

Pages come in the order of the README's last links to them, which is that of its table of
pages. The rest follow by name.
"""

import shutil

from sphinx.application import Sphinx

SECTIONS = {
    "Vignettes": ("vignettes/",),
    "Manual": ("docs/", "data/"),
    "API": ("api/index",),
}


def add_contents(app: Sphinx, page: str, source: list[str]) -> None:
    """Append the tables of contents to the home page."""
    if page != app.config.root_doc:
        return
    readme = source[0]

    def place(name: str) -> tuple[bool, int, str]:
        link = readme.rfind(f"({name}.md")
        return link < 0, link, name

    pages = sorted(app.env.found_docs - {page}, key=place)
    sections = {
        caption: [name for name in pages if name.startswith(folders)]
        for caption, folders in SECTIONS.items()
    }
    sections["Project"] = [name for name in pages if "/" not in name]
    for caption, names in sections.items():
        lines = ["```{toctree}", ":hidden:", f":caption: {caption}", *names, "```"]
        source[0] += "\n\n" + "\n".join(lines) if names else ""


def add_index(app: Sphinx, failure: Exception | None) -> None:
    """Give the home page the name that web servers look for."""
    if failure is None:
        home = app.outdir / f"{app.config.root_doc}.html"
        shutil.copyfile(home, app.outdir / "index.html")


def setup(app: Sphinx) -> None:
    """Register with Sphinx."""
    app.connect("source-read", add_contents)
    app.connect("build-finished", add_index)
