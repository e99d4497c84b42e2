"""Placebo studies: real covariates and outcomes, and a made-up treatment that does nothing.

Each study draws rows from a shipped table, a formula, and a treatment that is randomised or
follows the covariates in the formula. Every effect is zero, so every p-value should be uniform,
in the far tail too. With --extended each study also has one feature of `FEATURES`.
"""

import argparse
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy.special import expit

import dina
from benchmarks.common import mean_and_error, print_rows, ratio_and_error

SIZES = (60, 120, 250, 600, 1500)
FEATURES = (
    "weights",
    "clusters",
    "strata",
    "three arms",
    "imputation",
    "weak covariates",
    "survey",
    "ordinal",
)
# Imputation costs twenty fits, so it takes half a turn.
ROTATION = (*FEATURES, *(one for one in FEATURES if one != "imputation"))
#: For each table: its outcomes with their families, its numbers, and its factors.
TABLES = {
    "colon": ({"Surv(time, status)": "cox"}, "age nodes", "sex obstruct perfor differ extent"),
    "indo_rct": ({"outcome": "binomial"}, "age risk", "gender sod pep site train"),
    "nhefs": (
        {"wt82_71": "gaussian", "death": "binomial"},
        "age smokeintensity smokeyrs wt71", "sex race education exercise",
    ),
    "randhie": ({"mdvis": "poisson"}, "xage income disea mhi", "female health site"),
    "rotterdam": ({"Surv(dtime, death)": "cox"}, "age nodes pgr er", "meno size grade chemo"),
}  # fmt: skip
# An estimate this many arms of its 95% interval from zero has p = 0.001, were it normal.
FAR = 1.68


@dataclass(frozen=True)
class Study:
    """The arguments of one call, and the variables of its subgroup table."""

    left: str
    modifiers: str
    terms: list[str]
    options: dict
    by: list[str]
    about: dict

    def fit(self, modifiers: str, **more: object) -> dina.Results:
        """Fit it with some modifiers."""
        formula = f"{self.left} ~ placebo | {modifiers} : {' + '.join(self.terms)}"
        return dina.dina(formula, **self.options | more)


@cache
def table(name: str) -> pd.DataFrame:
    """Keep the rows whose columns in use are complete."""
    outcomes, numbers, factors = TABLES[name]
    frame = dina.datasets.load(name)
    return frame.dropna(
        subset=[
            *frame.columns.intersection(outcomes),
            *numbers.split(),
            *factors.split(),
        ]
    )


def draw(seed: int, extended: bool) -> Study:
    """Draw a study."""
    rng = np.random.default_rng(seed)
    name, feature = (
        rng.choice(sorted(TABLES)),
        ROTATION[seed % len(ROTATION)] if extended else "",
    )
    outcomes, numbers, factors = TABLES[name]
    left, rows = rng.choice(sorted(outcomes)), min(rng.choice(SIZES), len(table(name)))
    frame = table(name).sample(rows, random_state=rng).reset_index(drop=True)
    numbers, factors = (
        list(rng.permutation(one.split())[:3]) for one in (numbers, factors)
    )
    options, unit = {"data": frame, "family": outcomes[left]}, np.arange(rows)
    if feature == "weak covariates":
        frame[numbers + factors] = (
            frame[numbers + factors]
            .sample(frac=1, random_state=rng)
            .set_axis(frame.index)
        )
    if feature == "weights":
        options["weights"] = rng.lognormal(0, 0.5, rows)
    if feature == "clusters":
        # Neighbours on a covariate that is then left out, so that a cluster's rows are alike.
        order = frame[numbers.pop()].rank(method="first").to_numpy() - 1
        options["cluster"] = unit = (order * max(12, rows // 15) // rows).astype(int)
    if feature == "survey":
        # Pairs of units, drawn from strata that are alike in a covariate which is then left out.
        order = frame[numbers.pop()].rank(method="first").to_numpy() - 1
        options["survey_strata"] = (order * 15 // rows).astype(int)
        options["cluster"], options["weights"] = order % 2, rng.lognormal(0, 0.3, rows)
    if feature == "ordinal":
        left, options["family"] = "category", "ordinal"
        frame[left] = pd.qcut(frame[numbers.pop()].rank(), 7, False, duplicates="drop")
    terms = [*numbers, *(f"C({column})" for column in factors)]
    modifiers = rng.choice(
        ["1", terms[0], terms[-1], f"{terms[0]} + {terms[-1]}", f"ns({terms[0]}, 3)"]
    )
    by = [numbers[0], *terms[-3:-1]]
    if feature == "strata":
        terms[-2] = f"strata({factors[1]})"

    arms, confounded = (
        2 + (feature == "three arms"),
        rows >= 250 and feature != "clusters" and rng.random() < 0.5,
    )
    chance = rng.choice([1 / 2, 1 / 2, 2 / 3])
    if confounded:
        z = (frame[numbers].rank(pct=True).to_numpy() - 0.5) * 12**0.5
        common = (frame[factors[0]] == frame[factors[0]].mode()[0]).to_numpy()
        chance = expit(
            z @ rng.normal(0, 0.5, len(numbers)) + rng.normal(0, 0.6) * (common - 0.5)
        )
    else:
        options["propensity"] = {0: 1 - chance} | dict.fromkeys(
            range(1, arms), chance / (arms - 1)
        )
    frame["placebo"] = (rng.random(rows)[unit] < chance) * rng.integers(1, arms, rows)
    if feature == "imputation":
        frame[numbers[-1]] = frame[numbers[-1]].where(rng.random(rows) > 0.2)
        options["missing"] = "impute"
    about = {
        "seed": seed,
        "table": name,
        "family": options["family"],
        "rows": rows,
        "feature": feature,
    }
    return Study(
        left, modifiers, terms, options, by, about | {"confounded": confounded}
    )


def distance(
    rows: pd.DataFrame, estimate: str = "estimate", prefix: str = ""
) -> pd.Series:
    """Give how far each estimate is from zero, in lengths of its interval's arm on that side."""
    end = rows[f"{prefix}lower"].where(rows[estimate] > 0, rows[f"{prefix}upper"])
    return (rows[estimate] / (rows[estimate] - end)).abs()


def figures(study: Study, learner: str, benefit: bool) -> Iterator[tuple[str, dict]]:
    """Yield each kind of figure, with its p-values or its distances from zero."""
    fit, family = study.fit(study.modifiers, learner=learner), study.options["family"]
    robust = (
        {"inference": "sandwich"}
        if family == "poisson" and "cluster" not in study.options
        else {}
    )
    overall, usual = (
        fit.overall(),
        study.fit("1", method="regression", learner="glm", **robust).overall(),
    )
    wider = (overall["upper"] - overall["lower"]) / (usual["upper"] - usual["lower"])
    yield (
        "overall",
        {
            "p": overall["p"],
            "estimate": overall["estimate"],
            "usual": usual["estimate"],
            "wider": wider,
        },
    )
    if study.modifiers != "1":
        yield (
            "coefficient",
            {"p": fit.pvalues[~fit.pvalues.index.str.endswith("Intercept")]},
        )
        yield "heterogeneity", {"p": [fit.test_heterogeneity().pvalue]}
    time = (
        study.options["data"][study.left[5:].split(",")[0]].median()
        if family == "cox"
        else None
    )
    rows = (
        fit.subgroups(study.by, shrink=True, time=time)
        .tidy()
        .query("variable != 'Overall'")
    )
    yield "subgroup", {"distance": distance(rows, "plain_estimate", "plain_")}
    yield "shrunk subgroup", {"distance": distance(rows)}
    if family != "ordinal":
        yield "difference", {"distance": distance(rows, "difference", "difference_")}
    yield "interaction", {"p": rows.groupby("variable")["p_interaction"].first()}
    yield "screen", {"p": [fit.screen(study.by)["p_adjusted"].min()]}
    yield "risk groups", {"p": fit.risk_groups(3).tidy()["p_interaction"].iloc[-1:]}
    if not benefit:
        return
    found = fit.search(contrast=(1, 0))
    yield "search", {"p": [found.pvalue]}
    yield "selected subgroup", {"distance": distance(found.table.tidy()[1:2])}
    if family == "ordinal":
        yield "difference", {"distance": distance(fit.marginal_effects())}
        return
    gains = fit.targeting("lower", study.by[0], time, contrast=(1, 0))
    yield "targeting by a score", {"p": [gains.pvalue]}
    yield "gain", {"distance": distance(gains.table[20:81:30], "gain")}
    if study.modifiers != "1":
        gains = fit.targeting("lower", time=time, contrast=(1, 0))
        yield "targeting, held out", {"p": [gains.pvalue]}
        yield "value of the rule", {"distance": distance(gains.policy)}


def run(
    seed: int, extended: bool = False, learner: str = "gam", benefit: bool = True
) -> pd.DataFrame:
    """Give a record for each figure of one study, and one for a refusal."""
    study, found = draw(seed, extended), []
    with warnings.catch_warnings(action="ignore", category=dina.DinaWarning):
        try:
            found.extend(figures(study, learner, benefit))
        except dina.DinaError as error:
            found.append(("refused", {"why": [str(error)]}))
    return pd.concat(
        pd.DataFrame(
            study.about
            | {"kind": kind}
            | {name: np.asarray(one) for name, one in values.items()}
        )
        for kind, values in found
    ).reindex(
        columns=[
            *study.about,
            "kind",
            "p",
            "distance",
            "estimate",
            "usual",
            "wider",
            "why",
        ]
    )


def tally(records: pd.DataFrame) -> pd.DataFrame:
    """Count each study's figures of each kind: significant at 5%, far out, missing, given."""
    records = records[records["kind"] != "refused"]
    given = records["p"].notna() | records["distance"].notna()
    flags = {
        "at 5%": (records["p"] < 0.05) | (records["distance"] > 1),
        "at 0.1%": (records["p"] < 0.001) | (records["distance"] > FAR),
        "missing": ~given,
        "figures": given,
    }
    return (
        pd.DataFrame(flags)
        .groupby([records["kind"], records["seed"]], sort=False)
        .sum()
    )


def shares(counts: pd.DataFrame) -> dict:
    """Give the shares of such counts. A study's figures are dependent, so errors are by study."""
    counts = counts.groupby("seed").sum()
    given, missing = counts["figures"], counts["missing"]
    return {
        "at 5%": ratio_and_error(counts["at 5%"], given),
        "at 0.1%": ratio_and_error(counts["at 0.1%"], given, digits=4),
        "missing": ratio_and_error(missing, given + missing),
        "figures": given.sum(),
    }


def wide(records: pd.DataFrame) -> pd.Series:
    """Tell which main results are missing, or 1.5 times as wide as the regression's."""
    return ~(records["wider"][records["kind"] == "overall"] < 1.5)


def mishaps(records: pd.DataFrame) -> dict[str, str]:
    """Give the shares of refusals and of wide main results, and the error over the regression's."""
    overall = records[records["kind"] == "overall"]
    trials = overall[~overall["confounded"]].dropna(subset=["estimate", "usual"])
    refused = (records["kind"] == "refused").groupby(records["seed"]).any()
    return {
        "refused": mean_and_error(refused),
        "wide or missing": mean_and_error(wide(records)),
    } | {
        f"error, {family}": ratio_and_error(
            own["estimate"] ** 2, own["usual"] ** 2, root=True
        )
        for family, own in trials.groupby("family")
    }


if __name__ == "__main__":
    # Workers can find a cached function only in a module that they can import.
    from benchmarks import placebo

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--studies", type=int, default=2000)
    parser.add_argument("--learner", default="gam")
    parser.add_argument("--extended", action="store_true")
    parser.add_argument(
        "--no-benefit", action="store_true", help="without search and targeting"
    )
    parser.add_argument("--jobs", type=int, default=-1)
    parser.add_argument("--records", type=Path, help="a CSV file for every figure")
    args = parser.parse_args()
    found = pd.concat(
        Parallel(args.jobs)(
            delayed(placebo.run)(seed, args.extended, args.learner, not args.no_benefit)
            for seed in range(args.studies)
        ),
        ignore_index=True,
    )
    if args.records:
        found.to_csv(args.records, index=False)
    counts = tally(found)
    kinds = [*counts.groupby("kind", sort=False), ("all", counts)]
    print_rows({"kind": kind} | shares(own) for kind, own in kinds)
    print_rows([mishaps(found)])
