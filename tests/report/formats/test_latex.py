import re
import shutil
import subprocess

import pytest

from tests.helpers import refused
from tests.report.helpers import ALL, LABEL


def test_latex_is_ascii_and_comes_in_pieces_that_fit_a_page(long_table):
    latex = long_table.as_latex(caption="Effects ≥ 1", label="tab:effects")
    pieces = re.findall(r"(?s)\\begin\{tabular\}.*?\\end\{tabular\}", latex)
    assert latex.isascii()
    assert r"$\beta$-blocker $\ge$ 5 $\mu$g/m\textsuperscript{2}, $-$1 SD" in latex
    assert r"\caption{Effects $\ge$ 1}\label{tab:effects}" in latex
    assert len(pieces) == 2
    assert all("events/n" in one and one.count("\\\\\n") <= 50 for one in pieces)
    with refused("label"):
        long_table.as_latex(caption="Effects", label="a}b")


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdfLaTeX")
def test_latex_compiles_without_packages_and_stays_on_the_page(
    labelled_fit, long_table, tmp_path
):
    parts = [
        long_table.as_latex(caption=LABEL),
        long_table.as_latex(columns=ALL),
        labelled_fit.summary().as_latex(),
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
