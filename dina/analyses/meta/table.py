"""Each study's coefficients, and each coefficient pooled over the studies that have it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from dina.analyses.meta.agreement import require_agreement
from dina.analyses.meta.pooling import Pooled, pooled
from dina.analyses.model import EffectSpec, Model
from dina.errors import DinaError, enumeration, listing, quoted, warn
from dina.inference.intervals import check_alpha, critical_value, interval_table

PREDICTION = ["prediction_lower", "prediction_upper"]


@dataclass(frozen=True, eq=False)
class MetaTable:
    """What a meta-analysis says. Effects are on the link scale.

    Attributes
    ----------
    spec
        The first study's, with all the studies' arms.
    terms
        Each coefficient's pooled figures. ``words`` name it for a reader.
    studies
        Each study's figures for each coefficient, with its ``weight`` in per cent.
    methods
        The estimators that gave the studies' coefficients.
    """

    spec: EffectSpec
    terms: pd.DataFrame
    studies: pd.DataFrame
    random: bool
    alpha: float
    notes: list[str]
    methods: list[str]


def meta_analysis(
    models: Mapping[str, Model | str], *, random: bool, alpha: float
) -> MetaTable:
    """Pool the models. A study that could not be fitted has the reason in place of one."""
    if not isinstance(random, bool | np.bool_):
        raise DinaError(f"random must be True or False, not {quoted(random)}.")
    alpha = check_alpha(alpha)
    fitted = {name: model for name, model in models.items() if isinstance(model, Model)}
    notes = [
        f"{name} is left out: {why}"
        for name, why in models.items()
        if isinstance(why, str)
    ]
    if len(fitted) < 2:
        raise DinaError(
            " ".join(["A meta-analysis needs two studies or more.", *notes[:3]])
        )
    for name, model in fitted.items():
        if model.withheld:
            raise DinaError(
                f"{name!r} has no standard errors to pool by. {model.withheld}"
            )
    require_agreement({name: model.spec for name, model in fitted.items()})
    first = next(iter(fitted.values())).spec
    arms = tuple(
        dict.fromkeys(arm for model in fitted.values() for arm in model.spec.arms)
    )
    spec, studies = (
        replace(first, arms=arms),
        _coefficients(fitted, len(arms) > 2, alpha),
    )
    lines, studies["weight"] = dict[str, Pooled](), np.nan
    for term, rows in studies.groupby("term", sort=False):
        used = rows[rows["se"] > 0]
        variances = np.square(used["se"].to_numpy())
        line = lines[str(term)] = pooled(
            used["estimate"].to_numpy(), variances, random=random
        )
        weights = 1 / (variances + np.nan_to_num(line.tau2))
        studies.loc[used.index, "weight"] = 100 * weights / weights.sum()
        if lacking := [name for name in fitted if name not in set(used["study"])]:
            notes.append(
                f"{enumeration(lacking)} cannot estimate {rows['words'].iloc[0]}, for lack of "
                f"participants or events, and {'is' if len(lacking) == 1 else 'are'} left out "
                "of that term."
            )
    if notes:
        warn(
            " ".join(notes[:5])
            + f" {len(notes) - 5} more such notes are under the table."
            * (len(notes) > 5)
        )
    if len({dict(model.header).get("Adjusted") for model in fitted.values()}) > 1:
        notes.append("The studies were not all adjusted for the same covariates.")
    estimate, se, df, tau2, i2 = np.array(list(lines.values())).T
    reach = critical_value(alpha, df) * np.sqrt(tau2 + se**2) if random else np.nan
    by_term = studies.groupby("term", sort=False)
    terms = interval_table(estimate, se, df, alpha, ratio=False).assign(
        tau2=tau2,
        i2=i2,
        prediction_lower=estimate - reach,
        prediction_upper=estimate + reach,
        studies=by_term["weight"].count().to_numpy(),
        words=by_term["words"].first().to_numpy(),
    )
    terms.insert(0, "term", list(lines))
    methods = list(dict.fromkeys(model.method for model in fitted.values()))
    return MetaTable(spec, terms, studies, bool(random), alpha, notes, methods)


def _coefficients(
    models: Mapping[str, Model], several: bool, alpha: float
) -> pd.DataFrame:
    """List every study's coefficients; with `several` active arms, each under its arm."""
    labels, figures = [], []
    for study, model in models.items():
        spec = model.spec
        terms = spec.modifiers.terms
        words = [
            "Effect with the modifiers at zero or reference"
            if terms.labels
            else "Treatment effect"
        ] * terms.intercept + list(spec.codebook.columns(terms))[terms.intercept :]
        for arm, name in zip(spec.arms[1:], spec.arm_names[1:], strict=True):
            labels += [
                (
                    study,
                    f"{arm}:{term}" if several else term,
                    f"{name}: " * several + text,
                    model.nobs,
                )
                for term, text in zip(terms.names, words, strict=True)
            ]
        figures.append(model.estimate.of(model.to_units.T))
    estimate, se, df = np.hstack(figures)
    table = interval_table(estimate, se, df, alpha, ratio=False)
    return pd.DataFrame(labels, columns=["study", "term", "words", "n"]).join(table)


def one_term(table: MetaTable, term: str | None) -> str:
    """Check the name of a coefficient; without one there must be no other."""
    names = table.terms["term"].tolist()
    if term is None and len(names) == 1:
        return str(names[0])
    if not (isinstance(term, str) and term in names):
        raise DinaError(
            f"term must be one of {listing(names, 12)}; got {quoted(term)}."
        )
    return term
