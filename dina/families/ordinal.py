"""Ordered categories, under proportional odds."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from dina.constants import BINOMIAL_LEVEL_RIDGE, MOST_CATEGORIES, ODDS_TRENDS, SMALL_SET
from dina.errors import DinaError, Notes, as_code, listing
from dina.families.base import (
    Estimand,
    Family,
    Nuisance,
    Variance,
    offset_models,
    refuse_time,
)
from dina.families.binomial import Binomial
from dina.families.gaussian import Gaussian
from dina.families.variables import Label, Variable
from dina.measures.base import Measure
from dina.measures.means import AtLeast
from dina.measures.summaries import Summary, median_categories
from dina.numerics.arrays import Floats, Ints
from dina.numerics.cumulative import Cumulative
from dina.numerics.groups import indicators
from dina.numerics.likelihoods import Likelihood
from dina.numerics.links import LOGIT
from dina.numerics.newton import Optimum
from dina.numerics.sample import Outcome, Sample

_GRID = 400
# Values that stand for "unknown" in many a codebook.
_CODES = {-99, -9, -8, -7, -1, 9, 77, 88, 97, 98, 99, 777, 888, 997, 998, 999, 9999}


@dataclass(frozen=True)
class Ordinal(Family):
    """An outcome in 3 to 1,000 ordered categories; the effect is a common log odds ratio.

    It is the proportional-odds model of R's ``polr``: a positive effect moves people to
    higher categories. The outcome must be numbers, or a Categorical in an order that you chose.

    References
    ----------
    McCullagh (1980). Regression models for ordinal data. JRSS B 42.

    Examples
    --------
    >>> from dina import dina, simulate
    >>> fit = dina("y ~ treat | x1 : x2", simulate("ordinal", 500), Ordinal())
    >>> fit.marginal_effects()["category"].tolist()
    [1, 2, 3, 4]
    """

    name = "ordinal"
    model_in_words = "a proportional-odds (cumulative logit) model (McCullagh 1980)"
    link = LOGIT
    loss = "log_loss"
    level_ridge = BINOMIAL_LEVEL_RIDGE
    outside_learners = False
    level_baseline = "cut-points"
    strata_in_words = "had their own cut-points"

    def read(self, parts: list[Variable], notes: Notes) -> tuple[Outcome, Estimand]:
        (column,) = parts
        codes, categories = _categories(column, notes)
        name = column.name
        if len(categories) < 3:
            raise DinaError(
                f"The outcome {name!r} has only {listing(categories)} in the rows used, and "
                'an ordinal one needs three categories or more. For two, use family="binomial".'
            )
        if len(categories) > MOST_CATEGORIES:
            raise DinaError(
                f"The outcome {name!r} has {len(categories):,} distinct values, past the limit "
                f"of {MOST_CATEGORIES:,} categories. Group them with cut(), or use "
                'family="gaussian".'
            )
        return Outcome.of(codes.astype(float)), Estimand(
            "common log odds ratio", "common odds ratio", name, categories=categories
        )

    def check(self, outcome: Outcome) -> None:
        strata = outcome.strata
        if strata is not None and np.median(np.bincount(strata)[strata]) <= SMALL_SET:
            raise DinaError(
                "Each stratum of an ordinal model has its own cut-points, and most of these have "
                f"{SMALL_SET} rows or fewer, which would bias the odds ratio. For matched sets "
                "or small sites, remove strata() and name them in cluster=."
            )

    def has_intercept(self, outcome: Outcome) -> bool:
        return False

    def likelihood(self, outcome: Outcome) -> Cumulative:
        return Cumulative(outcome.y, outcome.strata)

    def effect_likelihood(self, outcome: Outcome, fold: Ints | None) -> Cumulative:
        # Cut-points for each fold would be too many, and the learners' columns are centred alike.
        return self.likelihood(outcome)

    def variance(self, sample: Sample, fold: Ints | None, eta: Floats) -> Variance:
        model = self.likelihood(sample.outcome)
        cuts, has_cut = (
            model.cuts(sample.in_own_arm(eta), sample.weights),
            model.has_cut[:-1],
        )
        by_stratum = [
            cuts[:-1][has_cut & (model.stratum_of_cell == stratum)]
            for stratum in range(int(model.sets.max()) + 1)
        ]
        return partial(_information, by_stratum, model.sets)

    def attenuation(
        self, outcome: Outcome, likelihood: Likelihood, u: Floats
    ) -> Floats:
        assert isinstance(likelihood, Cumulative)
        densities = likelihood.densities(u, outcome.weights) / outcome.weights
        return np.square(densities).sum(axis=0) / (densities.sum(axis=0) + 1e-300)

    def over_cut_points(self, sample: Sample, model: Callable[[], Optimum]) -> Floats:
        optimum = model()
        problem, u, y = (
            optimum.problem,
            optimum.predictor,
            sample.outcome.y.astype(np.intp),
        )
        likelihood = problem.likelihood
        assert isinstance(likelihood, Cumulative)
        # A cut-point's place is the share of the rows below it, so thin ends count for little.
        below = (
            np.append(0, np.cumsum(np.bincount(y, sample.weights)))
            / sample.weights.sum()
        )
        category = np.zeros(len(likelihood.has_cut), dtype=np.intp)
        category[likelihood.cell] = y
        place = 2 * below[category[[likelihood.cell, likelihood.cell + 1]]] - 1
        powers = range(1, min(len(below) - 3, ODDS_TRENDS) + 1)
        treated = indicators(sample.arm, sample.arms)[1:]
        columns = np.array([arm * place**power for arm in treated for power in powers])
        products = likelihood.by_cut(columns, u, problem.weights, scores=False)
        absorbed = problem.times(problem.solve(problem.transposed_times(products), u))
        return likelihood.by_cut(
            columns - absorbed[:, None], u, problem.weights, scores=True
        )

    def nuisances(self, outcome: Outcome) -> list[Nuisance]:
        return offset_models(outcome, Gaussian())

    def measures(
        self, outcome: Outcome, estimand: Estimand, time: object, *, restricted: bool
    ) -> list[Measure]:
        refuse_time(time, restricted=restricted)
        return [
            AtLeast(Binomial(), share=True, event=True, place=place, category=category)
            for place, category in enumerate(estimand.categories)
            if place
        ]

    def measure(
        self,
        what: str,
        outcome: Outcome,
        estimand: Estimand,
        time: object,
        *,
        restricted: bool,
    ) -> Measure:
        name, labels = as_code(estimand.outcome), estimand.categories
        higher = labels[len(labels) // 2 :]
        reaching = f"{name} >= {higher[0]}"
        if isinstance(higher[0], str):
            reaching = f"{name} %in% c({', '.join(map(repr, higher))})"
        raise DinaError(
            f"{what} needs one risk for each row, and an ordinal outcome has one for each "
            f'category. Fit the category that matters with family="binomial", as in {reaching}.'
        )

    def summary(self, outcome: Outcome) -> Summary:
        return median_categories

    def events(self, outcome: Outcome) -> None:
        return None

    def imputation_predictors(self, outcome: Outcome) -> Floats:
        # The mid-rank is the model's own score, however the categories are spaced.
        y = outcome.y.astype(np.intp)
        shares = np.bincount(y) / len(y)
        return (np.cumsum(shares) - shares / 2)[None, y]

    def draw(self, eta: Floats, rng: np.random.Generator) -> Floats:
        return np.digitize(rng.logistic(eta), [-1.5, -0.5, 0.5, 1.5]).astype(float)

    def is_rare(self, stated: bool | None, share: float | None) -> bool:
        if stated:
            raise DinaError(
                "An ordinal outcome is common at some cut-point, so rare=True does not apply. "
                "Leave it out, or fit the rare category as a binary outcome."
            )
        return False

    def describe_outcomes(
        self,
        y: Floats,
        counts: Floats,
        estimand: Estimand,
        shown: Callable[[Label], str],
    ) -> str:
        median = np.quantile(y, 0.5, weights=counts, method="inverted_cdf")
        return f"median {shown(estimand.categories[int(median)])}"

    def ratio_to_risk_ratio(self, ratio: Floats, *, rare: bool) -> Floats:
        return np.sqrt(ratio)


def _categories(column: Variable, notes: Notes) -> tuple[Ints, tuple[Label, ...]]:
    """Give each row's place in the order, and the categories from the lowest."""
    name = column.name
    if column.levels is None:
        values, codes = np.unique(column.numbers("outcome"), return_inverse=True)
        numbers = [int(v) if v.is_integer() else v for v in values.tolist()]
        gaps = np.diff(values)
        for end in (0, -1) if len(gaps) else ():
            if (code := numbers[end]) in _CODES and gaps[end] > 2 * np.median(gaps):
                notes.warn(
                    f"The value {code} of {name!r} is taken as a category, at the end of the "
                    "scale. If it marks a value that is not known, set it to missing (NaN)."
                )
        return codes, tuple(numbers)
    if not column.declared:
        raise DinaError(
            f"The outcome {name!r} holds labels ({listing(column.levels)}) whose only order is "
            "the alphabet's. Give their order from the lowest, as in "
            f"factor({as_code(name)}, levels = c(...)), or make it an ordered Categorical."
        )
    return column.values, column.levels


def _information(cuts: list[Floats], strata: Ints, eta: Floats) -> Floats:
    """Give a row's information on a shift, ``(1 - sum of cubed probabilities) / 3`` (K2)."""
    information = np.empty_like(eta)
    by_stratum = np.split(np.argsort(strata), np.cumsum(np.bincount(strata))[:-1])
    for stratum_cuts, rows in zip(cuts, by_stratum, strict=True):
        # It is smooth in eta, so a grid spares a sum over the categories in every row.
        grid = np.linspace(
            stratum_cuts.min(initial=0) - 20, stratum_cuts.max(initial=0) + 20, _GRID
        )
        chances = np.diff(LOGIT.mean(stratum_cuts - grid[:, None]), prepend=0, append=1)
        logs = np.log(np.maximum(1 - (chances**3).sum(axis=1), 1e-12) / 3)
        information[..., rows] = np.exp(np.interp(eta[..., rows], grid, logs))
    return information
