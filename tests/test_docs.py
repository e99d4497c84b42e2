"""Every example in the manual, and every vignette, runs."""

import os
import re
import subprocess
import sys

import numpy as np
import pytest

import dina
from benchmarks import pages
from dina.datasets import cache, stroke
from tests.helpers import ROOT, study

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
VIGNETTES = sorted((ROOT / "vignettes" / "pages").glob("*.md"))
EXAMPLE = re.compile(r"```python\n(.*?)```(?:\n\n```text\n(.*?)```)?", re.DOTALL)
NUMBER = re.compile(r"-?\d+\.\d+")


@pytest.mark.parametrize(
    "page", [p for p in PAGES if EXAMPLE.search(p.read_text())], ids=lambda p: p.name
)
def test_examples_run_and_print_what_is_shown(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    names = {}
    for code, shown in EXAMPLE.findall(page.read_text()):
        exec(code, names)
        printed = capsys.readouterr().out
        if shown:
            assert NUMBER.sub("", printed).split() == NUMBER.sub("", shown).split()
            ours, theirs = (
                np.array(NUMBER.findall(one), dtype=float) for one in (printed, shown)
            )
            np.testing.assert_allclose(ours, theirs, atol=0.011)


@pytest.mark.parametrize(
    "page",
    PAGES + VIGNETTES,
    ids=lambda p: p.name,
)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!http)([^)#]+)", page.read_text())
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_the_reference_names_everything_public():
    reference = (ROOT / "docs" / "reference.md").read_text()
    names = [*dina.__all__, *dina.datasets.__all__, *dir(dina.Results)]
    assert [name for name in names if name[0] != "_" and name not in reference] == []


def run(script, *args, cwd):
    env = os.environ | {"DINA_VIGNETTE_SIZE": "small", "PYTHONPATH": str(ROOT)}
    env["DINA_DATA"] = str(cache.folder())
    env.pop("SPRINT_FOLDER", None)
    command = [sys.executable, ROOT / "vignettes" / script, *args]
    return subprocess.check_output(command, cwd=cwd, env=env, text=True)


@pytest.mark.parametrize("name", [page.stem for page in VIGNETTES])
def test_a_vignette_renders_from_any_folder(name, tmp_path):
    if name == "stroke_trial" and not stroke.local_copy():
        pytest.skip("needs a copy of the stroke trial; see data/README.md")
    run("render.py", name, "--out", tmp_path, cwd=tmp_path)
    fresh, kept = (
        (f / f"{name}.md").read_text() for f in (tmp_path, ROOT / "vignettes" / "pages")
    )
    assert "```text" in fresh
    assert list(tmp_path.glob("*.png"))
    without_output = [
        re.sub(r"```text.*?```", "", page, flags=re.DOTALL) for page in (fresh, kept)
    ]
    assert without_output[0] == without_output[1], "run `make vignettes`"
    if name == "sprint":
        assert all(
            "SYNTHETIC" in table
            for table in re.findall(r"```text.*?```", kept, re.DOTALL)
        )


def test_the_simulation_study_runs_small(tmp_path):
    run("study/run.py", "--small", "--jobs", "1", "--out", tmp_path, cwd=tmp_path)
    for kept in (ROOT / "vignettes" / "study").glob("*.csv"):
        assert (tmp_path / kept.name).read_text().split("\n")[
            0
        ] == kept.read_text().split("\n")[0]


def test_the_demo_prints_four_families(tmp_path):
    families = re.findall(r"Family: +(\w+)", run("demo.py", cwd=tmp_path))
    assert families == ["cox", "gaussian", "binomial", "poisson"]
    assert (tmp_path / "build" / "forest.png").stat().st_size


def test_the_generated_pages_are_current():
    stale = [
        path.name for path, text in pages.pages().items() if path.read_text() != text
    ]
    assert stale == [], "run `python -m benchmarks.pages`"


def test_every_cited_equation_is_on_the_page():
    labels = set(re.findall(r"\\tag\{(\w+)\}", pages.METHODS.read_text()))
    labels |= set(re.findall(r"\*\*\((R\d)\)", pages.METHODS.read_text()))
    core = [
        path
        for part in (
            "estimation",
            "inference",
            "numerics",
            "analyses/marginal",
            "measures",
        )
        for path in (ROOT / "dina" / part).rglob("*.py")
    ]
    cited = {
        label
        for path in core
        for label in re.findall(
            r"\b[A-Z]\d(?=\)|, [A-Z]\d| to [A-Z]\d)", path.read_text()
        )
    }
    assert len(cited) > 25
    assert cited <= labels


def test_the_recipes_run_as_written():
    section = (
        (ROOT / "docs" / "phrase-book.md").read_text("utf-8").split("## Recipes")[1]
    )
    calls = re.findall(r"`((?:dina|fit\.\w+)\(.*?\))`", section.split("\n## ")[0])
    data, rows = study(600), np.arange(600)
    data = data.assign(
        t=1000 * data["t"],
        e=data["d"],
        w=rows // 2 % 2,
        visit=rows % 2,
        person=rows // 2,
        user=rows // 2,
        variant=np.where(rows // 2 % 2, "new", "old"),
    ).assign(
        baseline=data["x"], bought=data["b"], device=data["g"], spend_before=data["z"]
    )
    names = {"dina": dina.dina, "d": data}
    results = []
    for call in calls:
        results.append(eval(call.replace("\\|", "|"), names))
        names["fit"] = results[-1] if call.startswith("dina") else names["fit"]
    early, late, _, by_visit, _, lift = results
    assert (early.nobs, late.nobs) == (600, (data["t"] > 365).sum())
    assert by_visit.index.tolist() == [0, 1]
    assert lift["estimate"].item() == pytest.approx(
        lift.eval("treated / reference").item()
    )
