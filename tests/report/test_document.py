import html
import re

import dina
from tests.helpers import refused
from tests.report.helpers import NAME, read_word


def test_labels_stay_text(awkward):
    summary = awkward.summary()
    page = summary.as_html()
    assert page == awkward._repr_html_()
    assert not re.search("<[bi]>", page)
    assert NAME in html.unescape(re.sub("<[^>]*>", "", page))
    assert (
        r"cost\_\$ in \% \textbar{} 5\$\textasciicircum{}\{ \& \textbackslash{}x"
        in summary.as_latex()
    )
    rows = [line for line in summary.as_markdown().splitlines() if line.startswith("|")]
    assert len({len(re.findall(r"(?<!\\)\|", row)) for row in rows}) == 1
    assert "<b>" not in summary.as_markdown()


def test_every_document_goes_to_word(labelled_fit, tmp_path):
    for one, expected in (
        (labelled_fit.summary(), "exp(coef)"),
        (labelled_fit.diagnostics(), "Overlap"),
        (dina.endpoints({"Stroke": labelled_fit}), "Stroke"),
    ):
        one.to_docx(path := tmp_path / "one.docx")
        assert any(expected in row for table in read_word(path)[1] for row in table)
    with refused("folder does not exist"):
        labelled_fit.summary().to_docx(tmp_path / "absent" / "one.docx")
    with refused("Cannot write"):
        labelled_fit.summary().to_docx(tmp_path)
    with refused("no option 'digits'"):
        labelled_fit.summary().as_text(digits=2)
