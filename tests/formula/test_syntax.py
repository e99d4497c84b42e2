import pytest

import dina
from dina.formula.syntax import split
from tests.helpers import fit, refused


@pytest.mark.parametrize(
    ("right", "modifiers", "nuisance"),
    [
        ("", None, None),
        ("| a + b", "a + b", None),
        ("| a + b : a + b + c", "a + b", "a + b + c"),
        ("| a + b + a:b : c", "a + b + a:b", "c"),
        ("| a + a : b | c", "a + a : b", "c"),
        ("| (a:b) + a*b", "(a:b) + a*b", None),
        (
            "| (a : b) + `c : d` + C(e, ' : ') : .",
            "(a : b) + `c : d` + C(e, ' : ')",
            ".",
        ),
    ],
)
def test_splitting(right, modifiers, nuisance):
    formula = f"y ~ w {right}"
    parts = [formula[part[0].start : part[-1].start].strip() for part in split(formula)]
    assert parts == [part for part in ("y", "w", modifiers, nuisance) if part]


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        ("y ~ w | x+z:g+d", ["ambiguous", "x+z : g+d", "(x+z:g+d)"]),
        ("y ~ w | x : z : g", ["ambiguous"]),
        ("y w", ["~"]),
        ("y ~ w | ", ["empty"]),
        ("y ~ w | log(x", ["never closes"]),
        ("y ~ w + x", ["one column", "bar"]),
        ("y ~ w | x z", ["malformed"]),
        ("y ~ w | x > 0", ["I()"]),
        ("y ~ w | 0", ["no effect modifier"]),
        ("y ~ w | x : x:offset(z)", ["on its own"]),
        ("Surv(z, t, d) ~ w", ["before the start 'z'", "344 rows"]),
        ("y ~ w | lgo(z)", ["lgo"]),
        ("y ~ w | x : cluster(g)", ["cluster="]),
        ("y ~ w | x + (1 | g)", ["not supported", "cluster=", "C(site)"]),
        ("y ~ w | 1 : x + (1 + x || g)", ["not supported", "cluster="]),
        ("y ~ w + x + (1 | g)", ["not supported", "cluster="]),
        ("y ~ w | (x > 0 | z > 2)", ["I()"]),
        ("y ~ w * d | x", ["factorial", "combine", "arms"]),
        ("y ~ w:d", ["factorial"]),
        ("y ~ w | z^3", ["I(z^3)"]),
        ("y ~ w | (x:z^2)", ["I(z^2)"]),
        ("y ~ w | (x + z)^0.5", ["I()"]),
        ("y ~ w | ((1 + x):z)", ["without 1"]),
        ("y ~ w | x + offset(z)^2", ["I(offset(z)^2)"]),
        ("Surv(start = t, stop = z) ~ w", ["part is missing"]),
        ("y ~ w | x - offset(z)", ["on its own"]),
        ("y ~ w | x : offset(z, t)", ["offset()", "too many"]),
        ("y ~ w | df$x", ["column alone"]),
        ("y ~ w | I(g = 'a')", ["I()", "not supported"]),
        ("y ~ w | is.na(x)", ["dropped first"]),
        ("Surv(t, d, competing = b) ~ w", ["'b'", "both marked"]),
        ("Surv(t, type = 'left') ~ w", ["not supported", "'type'"]),
        ("cbind(k) ~ w", ["'failures'"]),
    ],
)
def test_malformed_formulas(df, formula, words):
    with refused(*words):
        fit(formula, df)


def test_an_error_points_at_its_place(df):
    for formula, culprit in [
        ("y ~ w | x +\n log(zz) : g", "zz"),
        ("y ~ w | x + * z", "* z"),
        ("y ~ w | x : log(z))", ")"),
        ("y ~ w | " + "x + " * 40 + "sqrt(z, 2)", "sqrt(z, 2)"),
    ]:
        with pytest.raises(dina.DinaError) as caught:
            fit(formula, df)
        line, pointer = str(caught.value).splitlines()[-2:]
        assert line[pointer.index("^") :].startswith(culprit)
