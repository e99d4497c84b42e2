import re

from tests.helpers import refused


def test_the_html_report_needs_no_other_file(colon, tmp_path):
    colon[2].report(path := tmp_path / "colon.HTML")
    page = path.read_text("utf-8")
    assert set(re.findall(r'(?:src|href)="(.{14})', page)) == {"data:image/png"}
    assert not re.search("<b>|<script|time=", page)
    with refused(".docx or .html"):
        colon[2].report(tmp_path / "colon.pdf")
