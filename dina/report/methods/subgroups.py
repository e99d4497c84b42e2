"""The sentences on subgroup tables, and on the other analyses of one variable at a time."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from dina.analyses.fit import Fit
from dina.analyses.subgroups.estimates import RefitRecord
from dina.analyses.subgroups.joint import JointEffects
from dina.analyses.subgroups.risk import BaselineRisk
from dina.analyses.subgroups.screen import Screen
from dina.analyses.subgroups.table import FIRTH, SubgroupTable
from dina.errors import enumeration
from dina.report.methods import study
from dina.report.methods.absolute import imputed_again, standardisation
from dina.report.methods.fit import firth, score_test
from dina.report.tables import scales
from dina.report.tables.choices import ABSOLUTE

_ADJUSTED = "by the step-down method of Westfall and Young (1993)"


def described(
    table: SubgroupTable, fit: Fit, first: Sequence[str] = ()
) -> SubgroupTable:
    """Give a table its methods, after any sentences that come `first`."""
    always = [*first, *imputed_again(fit), *_levels(table, fit)]
    methods = [*(((), sentence) for sentence in always), *_by_column(table, fit)]
    return replace(table, methods=methods)


def sentences(table: SubgroupTable, shown: Collection[str]) -> list[str]:
    """Give the methods of the columns that are shown."""
    return [
        sentence
        for choices, sentence in table.methods
        if not choices or not set(choices).isdisjoint(shown)
    ]


def of_endpoints(
    tables: Mapping[str, SubgroupTable], shown: Collection[str]
) -> Iterator[str]:
    """Give each outcome's methods; those that several share, once."""
    yield "Each outcome had its own model, and no P value was adjusted for the number of outcomes."
    by_text: dict[str, list[str]] = {}
    for name, table in tables.items():
        if text := " ".join(sentences(table, shown)):
            by_text.setdefault(text, []).append(name)
    for text, names in by_text.items():
        yield f"For {enumeration(names)}: {text}" if len(names) < len(tables) else text


def _levels(table: SubgroupTable, fit: Fit) -> Iterator[str]:
    if table.refitted and not fit.first.is_regression:
        yield (
            "The overall effect and its interval came from a further fit by DINA, with a constant "
            "effect, no penalty and sandwich standard errors."
        )
    elif table.refitted:
        yield "The overall effect and its interval came from a further fit, with a constant effect."
    if not table.variables:
        return
    cuts = [f"{v.heading} at {v.median[0]:.12g}" for v in table.variables if v.median]
    if cuts:
        yield f"We cut {enumeration(cuts)}, {'their medians' if cuts[1:] else 'its median'}."
    several = len(table.variables) > 1
    subject = "each subgroup variable in turn" if several else "the subgroup variable"
    yield from _refit(f"within the levels of {subject}", table.variables[0].refit, fit)
    yield from _within(table.within)
    if table.shrunk and not table.searched:
        yield (
            "The levels' effects were also shrunk towards the overall effect, by one Bayesian "
            "hierarchical model of the variables' interactions, with a half-Cauchy prior on their "
            "standard deviation."
        )
    if table.rows["reason"].eq(FIRTH).any():
        yield firth("a subgroup's effect", fit.design)


def _refit(where: str, record: RefitRecord, fit: Fit) -> Iterator[str]:
    """Say how the effect was fitted again, and wherein that differed from the fit."""
    own = f"; its levels {fit.design.family.strata_in_words}" * record.divided
    yield (
        f"The effect was estimated again {where}, under the same adjustment and with that "
        f"variable's main effect{own}."
    )
    changes = {
        "was by DINA": record.method != fit.method.name,
        "had no penalty": bool(fit.plan.penalty),
        "kept the held-out predictions of the first step": record.kept,
        "had sandwich standard errors": fit.plan.inference in ("bootstrap", "none"),
    }
    if made := [change for change, happened in changes.items() if happened]:
        yield f"This fit {enumeration(made)}."


def _within(sites: str) -> Iterator[str]:
    if sites:
        yield (
            f"Each level of {sites} had its own treatment effect, so that only comparisons "
            "within them informed an interaction (Fisher et al. 2017)."
        )


def _tested(records: Mapping[str, RefitRecord], fit: Fit) -> str:
    """Name each variable's test."""
    by_test: dict[str, list[str]] = {}
    for name, record in records.items():
        test = score_test(fit) if record.by_scores else "a Wald test"
        by_test.setdefault(test, []).append(name)
    tests = (
        f"{f'for {enumeration(names)} ' * (len(by_test) > 1)}by {test}"
        for test, names in by_test.items()
    )
    return f"The interaction with treatment was tested {', and '.join(tests)}."


def _by_column(table: SubgroupTable, fit: Fit) -> Iterator[tuple[tuple[str, ...], str]]:
    size, measure = len(table.variables), table.measure
    if size and not table.searched:
        yield ("p",), _tested({v.heading: v.refit for v in table.variables}, fit)
        if size > 1:
            yield (
                ("p",),
                f"The {size} P values for interaction were not adjusted for multiplicity.",
            )
        yield (
            ("p_adjusted",),
            f"Adjusted P values allow for all the variables, {_ADJUSTED}.",
        )
        yield (
            ("p_trend",),
            "The test for a trend gave ordered levels equally spaced scores.",
        )
    if measure is None:
        return
    differences = (
        f"Absolute differences {scales.when(measure, table.setting.unit)}".rstrip()
    )
    yield (
        ABSOLUTE,
        (
            f"{differences} were estimated by standardisation (g-computation)"
            f"{' within each subgroup' * bool(size)}."
        ),
    )
    for sentence in standardisation(fit, measure):
        yield ABSOLUTE, sentence
    if size:
        yield (
            ("p_difference",),
            "The absolute interaction was tested by a robust score test.",
        )
    if measure.is_risk:
        yield (
            ("nnt",),
            "The number needed to treat is the inverse of the difference (Altman 1998).",
        )


def of_risk_groups(
    risk: BaselineRisk, groups: int | Sequence[float], size: int
) -> list[str]:
    """Say how the `size` groups of baseline risk were made."""
    plan = risk.fit.plan
    if np.ndim(groups):
        cuts = enumeration(f"{cut:g}" for cut in np.unique(groups))
        divided = f"They were divided at predictions of {cuts} under the reference arm."
    else:
        divided = f"They were divided into {size} groups at the quantiles of that rank."
    return [
        (
            "Participants were ranked by their baseline risk, as predicted by "
            f"{study.learner(plan.learner.name)} of all the arms with a constant effect, which "
            f"was fitted without the participant's own fold ({plan.folds} folds, seed {plan.seed})."
        ),
        divided,
        (
            "The risk model was judged by the C statistic and the calibration slope of those "
            "held-out predictions."
        ),
    ]


def of_interaction(joint: JointEffects, fit: Fit) -> Iterator[str]:
    """Say how the table of the treatment and one variable was computed."""
    heading, ratio = joint.variable.shown[0], joint.spec.estimand.ratio
    yield (
        f"We tabulated the joint effects of treatment and {heading} against one reference "
        "(Knol and VanderWeele 2012)."
    )
    if median := joint.variable.median:
        yield f"That variable was cut at its median, {median[0]:.12g}."
    yield from imputed_again(fit)
    yield from _refit("within its levels", joint.refit, fit)
    yield "The interaction had a Wald interval and test."
    if not ratio:
        return
    yield (
        f"The relative excess risk due to interaction was computed from the {ratio}s, with an "
        "interval by the delta method (Hosmer and Lemeshow 1992)."
    )
    if joint.measure:
        yield "Absolute differences were estimated by standardisation within each level."
        yield from standardisation(fit, joint.measure)


def of_screen(screen: Screen) -> Iterator[str]:
    """Say how the candidates were tested."""
    book, fit = screen.fit.design.codebook, screen.fit
    records = {book.variable(name): record for name, record in screen.records.items()}
    yield f"We screened {enumeration(records)} as effect modifiers."
    yield from imputed_again(fit)
    yield from _refit(
        "with each as the only modifier", next(iter(records.values())), fit
    )
    yield from _within(screen.within)
    yield _tested(records, fit)
    yield f"The P values were adjusted for multiplicity {_ADJUSTED}."
