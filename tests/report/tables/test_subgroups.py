import html
import re

from tests.report.helpers import NAME


def test_every_form_has_the_same_cells(awkward_levels):
    table = awkward_levels.subgroups([NAME, "x"], shrink=True)
    row = table.tidy(exponentiate=True).iloc[4]
    cells = [
        "{events_treated}/{n_treated}".format(**row),
        "{estimate:.2f} ({lower:.2f}, {upper:.2f})".format(**row),
        "{plain_estimate:.2f} ({plain_lower:.2f}, {plain_upper:.2f})".format(**row),
        f"{100 * row['difference']:.1f} (",
    ]
    drawn = "\n".join(one.get_text() for one in table.plot().texts)
    for form in (
        str(table),
        table.as_html(),
        table.as_latex(),
        table.as_markdown(),
        drawn,
    ):
        assert all(cell in form for cell in cells)
    assert max(map(len, str(table).splitlines())) <= 88
    assert not re.search("<[bi]>", table.as_html() + table.as_markdown())
    assert NAME in html.unescape(re.sub("<[^>]*>", "", table.as_html()))
    assert "padding" in table.as_html()
    assert table.as_latex().isascii()
    assert r"\textbf{\textless{}b\textgreater{}cost\_\$" in table.as_latex()
    rows = [line for line in table.as_markdown().splitlines() if line.startswith("|")]
    assert len({len(re.findall(r"(?<!\\)\|", line)) for line in rows}) == 1
