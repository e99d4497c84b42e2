"""Run each release's own examples, vignettes and public tests on today's package.

``python -m tests.released.run [--release COMMIT] [pytest's arguments]``
"""

import argparse
import ast
import io
import json
import os
import re
import shutil
import subprocess
import sys
import tarfile
import tempfile
import tomllib
from pathlib import Path

from tests.released import plugin
from tests.released.private import Pruner

#: Every released commit, oldest first.
RELEASES = ("2730b3f", "8ed0feb", "1a97143")

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
_PLUGIN = "released_plugin"
_STROKE_FILES = ("IST_corrected.csv", "ist.csv.gz")
_LOADS_STROKE = re.compile(r"""[\w.]*\bload\(["']ist["']\)""")
_EXAMPLE = re.compile(r"(?s)```python\n(.*?)```")
# A released script looks for the package in its own tree, and must find this checkout's.
_FORWARD = """import importlib.util, sys
spec = importlib.util.spec_from_file_location("dina", {!r})
sys.modules["dina"] = importlib.util.module_from_spec(spec)
spec.loader.exec_module(sys.modules["dina"])
"""
_PAGE_TEST = """def test_runs_to_its_end(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec({!r}, {{}})
"""
_DOCUMENTED = (ast.Module, ast.ClassDef, ast.FunctionDef)


def unpack(commit: str, tree: Path) -> None:
    """Write a commit's files into a folder."""
    archive = subprocess.run(["git", "archive", commit], cwd=ROOT, capture_output=True)
    if archive.returncode:
        sys.exit(
            f"Cannot read the release {commit}: {archive.stderr.decode().strip()}. It "
            "needs a clone with its history; in a shallow one, run git fetch --unshallow."
        )
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        for member in files:
            path = tree / member.name
            if member.isfile() and path.name not in _STROKE_FILES:
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_bytes(files.extractfile(member).read())


def public_names(package: Path) -> set[str]:
    """Read the names that a release exports, without importing it."""
    names = set()
    for module in ("dina", "dina.datasets"):
        source = package.joinpath(*module.split(".")[1:], "__init__.py")
        listed = re.search(r"(?s)__all__ = (\[.*?\])", source.read_text("utf-8"))
        names.update(f"{module}.{name}" for name in ast.literal_eval(listed[1]))
    return names


def write_docstrings(package: Path, folder: Path) -> None:
    """Write each docstring that has examples as a doctest file of its own."""
    folder.mkdir()
    for path in sorted(package.rglob("*.py")):
        parts = path.relative_to(package).with_suffix("").parts
        # An example sees its module's names, of which the public ones remain.
        head = ">>> from dina import *\n"
        if parts[0] == "datasets":
            head += ">>> from dina.datasets import *\n"
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            text = isinstance(node, _DOCUMENTED) and ast.get_docstring(node)
            if text and ">>>" in text:
                name = ".".join([*parts, getattr(node, "name", "module"), "txt"])
                with (folder / name).open("a", encoding="utf-8") as file:
                    file.write(f"{head}\n{text}\n\n")


def write_pages(tree: Path) -> None:
    """Give a test to each page that shows output. The release's own stops at a changed word."""
    for page in [*tree.glob("README.md"), *tree.glob("docs/*.md")]:
        if "```\n\n```text" in (text := page.read_text("utf-8")):
            test = _PAGE_TEST.format("\n".join(_EXAMPLE.findall(text)))
            name = f"test_page_{page.stem.replace('-', '_')}.py"
            (tree / "docstrings" / name).write_text(test, "utf-8")


def has_stroke_trial() -> bool:
    """Tell whether the stroke trial can be loaded without a download."""
    folder = os.environ.get("DINA_DATA")
    return bool(folder) and any(
        (Path(folder).expanduser() / name).is_file() for name in _STROKE_FILES
    )


def expected(commit: str) -> dict[str, dict[str, str]]:
    """Give the listed differences of a release, by test."""
    listed = tomllib.loads((HERE / "expected.toml").read_text("utf-8"))
    if strays := listed.keys() - set(RELEASES):
        sys.exit(f"expected.toml lists {sorted(strays)}, which is not among RELEASES.")
    return {
        test: {"corrected": one["corrected"], "fails_with": words}
        for one in listed.get(commit, [])
        for test, words in one["tests"].items()
    }


def prepare(tree: Path, differences: dict[str, dict[str, str]]) -> list[str]:
    """Turn a release's files into a suite for today's package; give what is left out."""
    package = tree / "dina"
    pruner = Pruner(tree, public_names(package))
    write_docstrings(package, tree / "docstrings")
    write_pages(tree)
    shutil.rmtree(package)
    # Its checks of earlier releases are today's too.
    shutil.rmtree(tree / "tests" / "released", ignore_errors=True)
    for path in sorted((tree / "tests").rglob("*.py")):
        pruner.prune(path)
    today = str(ROOT / "dina" / "__init__.py")
    (tree / "dina.py").write_text(_FORWARD.format(today), "utf-8")
    stroke_trial = has_stroke_trial()
    if not stroke_trial:
        # A script has its own process, which the plugin's guard does not reach.
        stop = f"__import__('sys').exit({plugin.NO_STROKE_TRIAL})"
        for path in (tree / "vignettes").rglob("*.py"):
            path.write_text(_LOADS_STROKE.sub(stop, path.read_text("utf-8")), "utf-8")
    settings = {"expected": differences, "stroke_trial": stroke_trial}
    (tree / plugin.SETTINGS).write_text(json.dumps(settings), "utf-8")
    shutil.copy(plugin.__file__, tree / f"{_PLUGIN}.py")
    return pruner.left_out


def run(tree: Path, arguments: list[str]) -> int:
    """Run a prepared suite under the release's own settings of pytest."""
    options = {
        "testpaths": "docstrings tests",
        "addopts": "--import-mode=importlib --doctest-glob=*.txt",
    }
    command = [sys.executable, "-m", "pytest", "-q", "--tb=short", "-p", _PLUGIN]
    command += [f"--override-ini={name}={value}" for name, value in options.items()]
    env = os.environ | {"PYTHONPATH": os.pathsep.join([str(tree), str(ROOT)])}
    # Should some spelling of the stroke trial pass the guards, it fails and fetches nothing.
    env["DINA_OFFLINE"] = "1"
    if folder := env.get("DINA_DATA"):
        env["DINA_DATA"] = str(Path(folder).expanduser().resolve())
    return subprocess.run([*command, *arguments], cwd=tree, env=env).returncode


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("--release", action="append", choices=RELEASES)
    parser.add_argument(
        "--left-out", action="store_true", help="list the tests of private names"
    )
    chosen, arguments = parser.parse_known_args()
    statuses = {}
    for commit in chosen.release or RELEASES:
        with tempfile.TemporaryDirectory(prefix=f"dina-{commit}-") as folder:
            tree = Path(folder).resolve()
            unpack(commit, tree)
            left_out = prepare(tree, expected(commit))
            print(f"== {commit}: {len(left_out)} test functions use private names")
            if chosen.left_out:
                print(*left_out, sep="\n")
                continue
            sys.stdout.flush()
            statuses[commit] = run(tree, arguments)
    # With -k, one release may have no such test, but some release must.
    ran = {commit: status for commit, status in statuses.items() if status != 5}
    for commit, status in ran.items():
        print(f"{commit}: {'FAILED' if status else 'passed'}")
    return int(any((ran or statuses).values()))


if __name__ == "__main__":
    sys.exit(main())
