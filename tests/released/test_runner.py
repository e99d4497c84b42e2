"""The runner of released code, on a small made-up release."""

import os
import re
import subprocess
import sys

import pytest

from tests.released import run

RELEASE = {
    "pyproject.toml": '[tool.pytest.ini_options]\npythonpath = ["."]',
    "dina/__init__.py": '__all__ = ["datasets", "simulate"]',
    "dina/datasets/__init__.py": '__all__ = ["load"]',
    "dina/api.py": '''"""Draw.\n\n>>> len(simulate(n=7))\n7\n"""''',
    "vignettes/stroke.py": 'ist = datasets.load("ist")',
    "README.md": "```python\nprint(1)\n```\n\n```text\n2\n```\n\n```python\n1 / 0\n```",
    "tests/__init__.py": "",
    "tests/helpers.py": """
from dina import simulate
from dina.gone import inner

def outer():
    return inner()

def rows():
    return simulate(n=5)
""",
    "tests/test_all.py": """
import subprocess, sys
import pytest
import dina
from tests import helpers
from tests.helpers import outer, rows

@pytest.fixture
def built():
    return outer()

def test_by_fixture(built): assert False
def test_by_module(): helpers.outer()
def test_by_attribute(): rows()._gone
def test_by_patch(monkeypatch): monkeypatch.setattr("dina.gone.SIZE", 1)

def test_public():
    outer = rows()
    assert len(outer) == 5

def test_corrected(): raise ValueError("as meant")
def test_otherwise(): raise ValueError("by accident")
def test_unlisted(): raise ValueError("as meant")
def test_mended(): pass
def test_stroke(): dina.datasets.load("ist")
def test_script(): subprocess.run([sys.executable, "vignettes/stroke.py"], check=True)
""",
}


@pytest.fixture
def tree(tmp_path, monkeypatch):
    monkeypatch.delenv("DINA_DATA", raising=False)
    for name, text in RELEASE.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    return tmp_path


def listed(*names):
    entry = {"corrected": "a wrong result", "fails_with": "as meant"}
    return {f"tests/test_all.py::test_{name}": entry for name in names}


def test_each_kind_of_test_gets_its_verdict(tree, capfd):
    left_out = run.prepare(tree, listed("corrected", "otherwise", "mended", "renamed"))
    assert {one.partition("::test_by_")[2] for one in left_out} == {
        "fixture",
        "module",
        "attribute",
        "patch",
    }
    assert run.run(tree, []) == 1
    printed = capfd.readouterr().out
    assert re.findall(r"FAILED \S+::test_(\w+)", printed) == [
        "runs_to_its_end",
        "otherwise",
        "unlisted",
        "mended",
    ]
    assert "4 failed, 2 passed, 2 skipped, 1 xfailed" in printed
    assert "test_renamed, which did not run" in printed


def test_a_script_that_looks_in_its_own_tree_finds_this_checkout(tree):
    run.prepare(tree, {})
    printed = subprocess.check_output(
        [sys.executable, "-c", "from dina import api; print(api.__file__)"],
        cwd=tree,
        env=os.environ | {"PYTHONPATH": str(tree)},
        text=True,
    )
    assert printed.strip() == str(run.ROOT / "dina" / "api.py")


def test_the_listed_differences_say_what_they_corrected():
    entries = [one for commit in run.RELEASES for one in run.expected(commit).values()]
    assert entries
    assert all(one["corrected"] and one["fails_with"] for one in entries)
