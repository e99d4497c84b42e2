import pytest

from dina.formula.syntax import parse, tokenize
from dina.formula.tree import label


@pytest.mark.parametrize(
    ("written", "name"),
    [
        ("I(2*k%%3)", "I(2 * (k % 3))"),
        ("I(2*k%3)", "I(2 * k % 3)"),
        ("I(-x^2-(a-b))", "I(-x ** 2 - (a - b))"),
        ('I(!g%in%c("a")|x>0&z)', "I(not g in c('a') or (x > 0 and z))"),
        (
            "ns(`serum k`,Boundary.knots=[0,1.])",
            "ns(`serum k`, Boundary_knots=[0, 1.0])",
        ),
        ("f(x[1:,0],{'a':-1},(1,)).g", "f(x[1:, 0], {'a': -1}, (1,)).g"),
    ],
)
def test_terms_keep_their_released_names(written, name):
    assert label(parse(tokenize(written))) == name
