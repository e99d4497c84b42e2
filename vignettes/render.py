"""Run vignettes, and write each as a Markdown page with its output and figures.

``python vignettes/render.py [NAME ...]``

Without names it renders them all, but the stroke trial's only if its file is there
already. Name ``stroke_trial`` to download the file.
"""

import argparse
import contextlib
import io
import os
import textwrap
import warnings
from pathlib import Path

import jupytext
import matplotlib
from matplotlib import pyplot

from dina.datasets import cache, stroke

HERE = Path(__file__).resolve().parent
# A vignette is a script that opens with a notebook's cell.
NAMES = sorted(p.stem for p in HERE.glob("*.py") if p.read_bytes().startswith(b"# %%"))


def render(name: str, folder: Path) -> None:
    """Write the page of one vignette."""
    script = HERE / f"{name}.py"
    names, page, figures = {"__name__": "__main__", "__file__": str(script)}, [], 0
    for cell in jupytext.read(script).cells:
        if cell.cell_type == "markdown":
            page.append(cell.source)
            continue
        page.append(f"```python\n{cell.source}\n```")
        if printed := run(cell.source, names):
            page.append(f"```text\n{printed}\n```")
        for number in pyplot.get_fignums():
            figures += 1
            pyplot.figure(number).savefig(folder / f"{name}_{figures}.png", dpi=100)
            page.append(f"![Figure {figures}]({name}_{figures}.png)")
        pyplot.close("all")
    # Only now, so that a vignette that fails leaves the old page its figures.
    for old in folder.glob(f"{name}_*.png"):
        if old.name not in {f"{name}_{i + 1}.png" for i in range(figures)}:
            old.unlink()
    page.append(
        f"*Rendered from [{script.name}](../{script.name}) by `make vignettes`.*"
    )
    (folder / f"{name}.md").write_text("\n\n".join(page) + "\n", encoding="utf-8")


def run(code: str, names: dict) -> str:
    """Run a cell, and give what it printed or warned of."""
    with (
        contextlib.redirect_stdout(io.StringIO()) as printed,
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", ".*non-interactive")
        warnings.showwarning = lambda text, kind, *_: print(
            textwrap.fill(f"{kind.__name__}: {text}", 88), end="\n\n"
        )
        exec(code, names)
    return printed.getvalue().rstrip()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*")
    parser.add_argument("--out", type=Path, default=HERE / "pages")
    args = parser.parse_args()
    matplotlib.use("agg")
    args.out.mkdir(exist_ok=True)
    folder = args.out.resolve()
    # DINA_DATA may be relative to the folder that we are about to leave.
    os.environ["DINA_DATA"] = str(cache.folder())
    os.chdir(folder)
    for name in args.names or NAMES:
        if name == "stroke_trial" and not (args.names or stroke.local_copy()):
            print(f"Skipped {name}: its file is not in {cache.folder()}.")
            continue
        render(name, folder)
