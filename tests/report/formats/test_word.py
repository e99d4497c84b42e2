import shutil
import subprocess

import pytest

import dina
from tests.report.helpers import ALL, LABEL, read_word, trial


def test_word_has_real_cells_a_repeated_header_and_the_notes(long_table, tmp_path):
    long_table.to_docx(path := tmp_path / "table.docx", caption="Table 2", digits=3)
    document, (rows,), everything = read_word(path)
    row = long_table.tidy(exponentiate=True).iloc[0]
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
def test_a_word_table_keeps_within_the_margins(long_table, tmp_path, columns):
    long_table.to_docx(path := tmp_path / "table.docx", columns=columns)
    document = read_word(path)[0]
    page, (only,) = document.sections[0], document.tables
    room = page.page_width - page.left_margin - page.right_margin
    assert sum(column.width for column in only.columns) == pytest.approx(
        room, rel=0.001
    )


@pytest.mark.skipif(not shutil.which("soffice"), reason="needs LibreOffice")
def test_libreoffice_opens_the_report(tmp_path):
    dina.dina("y ~ w", trial(100)).report(tmp_path / "report.docx")
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    command = [
        "soffice",
        profile,
        "--headless",
        "--convert-to",
        "txt:Text",
        "report.docx",
    ]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    assert "Conventional regression" in (tmp_path / "report.txt").read_text("utf-8")
