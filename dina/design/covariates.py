"""The nuisance terms as covariates: columns, factors, and one absorbed as fixed effects."""

from dataclasses import replace

import numpy as np

from dina.constants import DENSE_LEVELS
from dina.design.terms import Terms, Values
from dina.design.values import Labelled
from dina.errors import Notes, count, listing
from dina.formula import limits
from dina.formula.algebra import TermList
from dina.numerics.arrays import Floats, Ints
from dina.numerics.columns import correlations, independent
from dina.numerics.groups import is_constant_within
from dina.numerics.outliers import outlier_fences
from dina.numerics.sample import Covariates, Factor


def build_covariates(
    terms: TermList, values: Values, weights: Floats, strata: Ints | None, notes: Notes
) -> tuple[Covariates, tuple[str, ...], Terms]:
    """Build what is adjusted for, and give the labels of its terms and its recipe."""
    labels = tuple(":".join(factor.label for factor in term) for term in terms.terms)
    factors = {
        term: Factor(label, value.variable.values, levels)
        for term, label in zip(terms.terms, labels, strict=True)
        if len(term) == 1
        and isinstance(value := values[term[0]], Labelled)
        and (levels := len(value.variable.levels or ())) > 2
    }
    # Strata remove the levels of a factor that is constant within them.
    idle = [
        term
        for term, factor in factors.items()
        if factor.levels > DENSE_LEVELS
        and strata is not None
        and is_constant_within(factor.codes, strata)
    ]
    large = [t for t in factors if factors[t].levels > DENSE_LEVELS and t not in idle]
    absorbed = max(large, key=lambda term: factors[term].levels, default=None)
    dense = tuple(term for term in terms.terms if term not in (*idle, absorbed))
    recipe = Terms.of(
        replace(terms, terms=dense), values, limits.NUISANCE_COLUMNS, "nuisance terms"
    )
    recipe = replace(recipe, intercept=False)
    columns, names, term_of = _columns(recipe, values, weights, notes)
    covariates = Covariates(
        columns,
        names,
        term_of,
        tuple(
            _fences(name, column, notes)
            for name, column in zip(names, columns, strict=True)
        ),
        tuple(replace(factors[t], term=j) for j, t in enumerate(dense) if t in factors),
        None if absorbed is None else factors[absorbed],
    )
    return covariates, labels, recipe


def _columns(
    terms: Terms, values: Values, weights: Floats, notes: Notes
) -> tuple[Floats, tuple[str, ...], tuple[int, ...]]:
    """Build the columns, leaving out those that are constant or collinear."""
    x, names = terms.build(values, len(weights)), np.array(terms.names, dtype=object)
    products = correlations(x, weights)
    # With about as many columns as rows, the last would be aliased by chance.
    keep = (
        independent(products) if len(x) < len(weights) - 1 else products.diagonal() > 0
    )
    if not keep.all():
        notes.add(
            f"Constant or collinear nuisance columns left out: {listing(names[~keep])}."
        )
        x = x[keep]
    return x, tuple(names[keep]), tuple(np.array(terms.term_of)[keep].tolist())


def _fences(name: str, x: Floats, notes: Notes) -> tuple[float, float]:
    low, high = outlier_fences(x)
    if np.isfinite(low):
        far = (x < low) | (x > high)
        notes.warn(
            f"{name!r} has {count(far.sum(), 'value')} absurdly far from the rest "
            f"({listing(np.unique(x[far]).tolist(), 3)}, beside {x[~far].min():.4g} to "
            f"{x[~far].max():.4g}). If they are errors or codes for missing, correct them "
            'or set them to NaN. The "gam" learner guards the adjustment against such '
            "outliers; other learners, and modifiers, take them as they are."
        )
    return low, high
