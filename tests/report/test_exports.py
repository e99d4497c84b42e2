"""Word, LaTeX and Markdown, with labels that are markup or lie outside ASCII."""

import re
import shutil
import subprocess

import numpy as np
import pytest

import dina
from tests.helpers import refused
from tests.report.helpers import read_word, trial

ALL = ["counts", "summary", "effect", "p", "difference", "nnt"]
LABEL = "β-blocker ≥ 5 μg/m², −1 SD, Ångström <b>&_$%#{}~^\\ [中]\x07"


@pytest.fixture(scope="module")
def fit():
    data, rng = trial(), np.random.default_rng(0)
    many = {f"v{j}": rng.choice(list("abcd"), len(data)) for j in range(12)}
    labels = {"g": LABEL, "x": "a_very_long_name_" * 6}
    return dina.dina("b ~ w | g : x", data.assign(**many), "binomial", labels=labels)


@pytest.fixture(scope="module")
def table(fit):
    return fit.subgroups(["g", "x", *(f"v{j}" for j in range(12))])


def test_word_has_real_cells_a_repeated_header_and_the_notes(table, tmp_path):
    table.to_docx(path := tmp_path / "table.docx", caption="Table 2", digits=3)
    document, (rows,), everything = read_word(path)
    row = table.tidy(exponentiate=True).iloc[0]
    assert rows[1][:4] == [
        "Overall",
        "{events_treated}/{n_treated}".format(**row),
        "{events_reference}/{n_reference}".format(**row),
        "{estimate:.3f} ({lower:.3f}, {upper:.3f})".format(**row),
    ]
    assert rows[2][0] == LABEL.replace("\x07", " ")
    assert document.tables[0]._tbl.xpath("w:tr[1]/w:trPr/w:tblHeader")
    assert document.paragraphs[0].text == "Table 2"
    assert "Estimates are adjusted for" in everything


@pytest.mark.parametrize("columns", [None, ALL])
def test_a_word_table_keeps_within_the_margins(table, tmp_path, columns):
    table.to_docx(path := tmp_path / "table.docx", columns=columns)
    document = read_word(path)[0]
    page, (only,) = document.sections[0], document.tables
    room = page.page_width - page.left_margin - page.right_margin
    assert sum(column.width for column in only.columns) == pytest.approx(
        room, rel=0.001
    )


def test_every_document_goes_to_word(fit, tmp_path):
    for one, expected in (
        (fit.summary(), "exp(coef)"),
        (fit.diagnostics(), "Overlap"),
        (dina.endpoints({"Stroke": fit}), "Stroke"),
    ):
        one.to_docx(path := tmp_path / "one.docx")
        assert any(expected in row for table in read_word(path)[1] for row in table)
    with refused("folder does not exist"):
        fit.summary().to_docx(tmp_path / "absent" / "one.docx")
    with refused("Cannot write"):
        fit.summary().to_docx(tmp_path)
    with refused("no option 'digits'"):
        fit.summary().as_text(digits=2)


def test_latex_is_ascii_and_comes_in_pieces_that_fit_a_page(table):
    latex = table.as_latex(caption="Effects ≥ 1", label="tab:effects")
    pieces = re.findall(r"(?s)\\begin\{tabular\}.*?\\end\{tabular\}", latex)
    assert latex.isascii()
    assert r"$\beta$-blocker $\ge$ 5 $\mu$g/m\textsuperscript{2}, $-$1 SD" in latex
    assert r"\caption{Effects $\ge$ 1}\label{tab:effects}" in latex
    assert len(pieces) == 2
    assert all("events/n" in one and one.count("\\\\\n") <= 50 for one in pieces)
    with refused("label"):
        table.as_latex(caption="Effects", label="a}b")


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdfLaTeX")
def test_latex_compiles_without_packages_and_stays_on_the_page(fit, table, tmp_path):
    parts = [
        table.as_latex(caption=LABEL),
        table.as_latex(columns=ALL),
        fit.summary().as_latex(),
    ]
    (tmp_path / "a.tex").write_text(
        "\n\n".join(
            [r"\documentclass{article}\begin{document}", *parts, r"\end{document}"]
        )
    )
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "a.tex"]
    log = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout
    assert "Output written" in log, log
    assert not re.findall("Overfull.*", log)


def test_markdown_has_no_emoji_and_no_stray_list():
    data = trial(200).rename(columns={"z": "u"})
    assert r"u\:x:age" in dina.dina("y ~ w | u * x * age", data).summary().as_markdown()
    data["x"] = data["x"].mask(data.index < 3)
    table = dina.dina("y ~ w", data, labels={"x": "1. Score"}).subgroups("x")
    assert "\n1\\. Score is missing" in table.as_markdown()
