import numpy as np
import pytest

import dina
from tests.helpers import refused, study


@pytest.fixture
def d():
    return study(300).assign(y=lambda d: d.y.mask(d.index % 7 == 0))


def test_further_terms_are_checked_like_the_formulas(d):
    with refused("Unknown column 'interim'"):
        dina.dina("y ~ w", d, dropout="interim")
    with refused("outcome 'y'"):
        dina.dina("y ~ w", d, dropout="y")
    with refused("plain terms"):
        dina.dina("y ~ w", d, dropout="strata(g)")


def test_a_term_that_the_formula_has_changes_nothing(d):
    plain, again = (dina.dina("y ~ w | x", d, dropout=terms) for terms in (True, "~ x"))
    np.testing.assert_allclose(plain.params, again.params)


def test_only_gaps_in_the_outcome_are_kept(d):
    assert dina.dina("y ~ w | x", d, dropout=True, missing="raise").nobs == 300
    d.loc[[0, 1], "x"] = np.nan
    summary = str(dina.dina("y ~ w | x", d, dropout=True).summary())
    assert "298 used; 42 of them lack the outcome" in summary
