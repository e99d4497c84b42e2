import pytest

from dina.report.formats import tex


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ("5% & $2", r"5\% \& \$2"),
        ("é", r"\'{e}"),
        ("e\u0301", r"\'{e}"),
        ("a--b", "a-{}-b"),
        ("a\nb", "a b"),
    ],
)
def test_markup_accents_and_ligatures_are_escaped(given, expected):
    assert tex.escape(given) == expected
