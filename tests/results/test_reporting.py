from tests.helpers import fit, refused
from tests.report.helpers import page_text, read_word


def test_the_suffix_chooses_the_format_and_another_writes_nothing(df, tmp_path):
    result = fit("y ~ w", df)
    with refused(".docx or .html"):
        result.report(tmp_path / "report.txt")
    assert not list(tmp_path.iterdir())
    result.report(word := tmp_path / "report.docx")
    result.report(page := tmp_path / "report.html")
    paragraph = result.methods_text().split("\n\n")[0]
    assert paragraph in read_word(word)[2]
    assert paragraph in page_text(page)
