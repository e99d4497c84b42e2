"""The sentences on who benefits: the search, targeting, and flexible effects."""

from collections.abc import Iterator

from dina.analyses.fit import Fit
from dina.analyses.header import in_words
from dina.analyses.subgroups.search import SelectedSubgroup
from dina.analyses.targeting import Gains
from dina.constants import PAIRED_CUTS, SEARCH_DRAWS, SINGLE_CUTS
from dina.errors import count, enumeration
from dina.estimation.flexible.folds import Flexible
from dina.estimation.study import Study
from dina.report import targeting
from dina.report.methods import study
from dina.report.methods.absolute import standardisation
from dina.report.methods.fit import METHODS

_EFFECT_LEARNERS = {
    "boosting": "gradient boosting",
    "local": "local linear regression",
}


def of_search(selected: SelectedSubgroup) -> list[str]:
    """Say what was searched, and how that was allowed for."""
    spec = selected.table.spec
    names = enumeration(
        sorted(spec.codebook.variable(str(n)) for n in selected.variables.index)
    )
    single = enumeration(f"{100 * q:g}" for q in sorted({*SINGLE_CUTS, *PAIRED_CUTS}))
    paired = enumeration(f"{100 * q:g}" for q in PAIRED_CUTS)
    pairs = f", and in a rule of two conditions at {paired}" * selected.paired
    return [
        (
            f"We searched {count(selected.rules, 'rule')} of one "
            f"{'or two conditions' if selected.paired else 'condition'} on {names}, with at least "
            f"{100 * selected.min_size:g}% of the participants on each side, for the subgroup "
            f"whose {spec.effect_name()} differed most from the others'."
        ),
        f"Any number was cut at its percentiles {single}{pairs}.",
        (
            "Any factor was split between its ordered levels; or else into one level and the rest, "
            "and into its best set of levels."
        ),
        (
            "Each rule had a score statistic for its interaction, in a model with a constant "
            "effect and every candidate's main effect."
        ),
        (
            f"The P value compares the strongest with the strongest in each of {SEARCH_DRAWS:,} "
            "draws of random signs (Westfall and Young 1993), and so allows for the search."
        ),
        (
            "The effects in the subgroup and in the others were moved towards the overall effect "
            "by the share that those draws put down to selection, and their intervals were "
            "widened; this modifies the method of Guo and He (2021)."
        ),
    ]


def of_targeting(gains: Gains, fit: Fit) -> Iterator[str]:
    """Say how the participants were ordered, and how the gain was estimated."""
    if gains.score is None:
        yield (
            "Participants were ordered by their predicted absolute benefit, from a model that was "
            f"fitted without their own fold ({gains.folds} folds, seed {fit.plan.seed})."
        )
    else:
        yield f"Participants were ordered by {gains.score}, the highest first."
    benefit = targeting.scale_of(gains)[1].removesuffix(", percentage points")
    yield f"The benefit was the {benefit[0].lower()}{benefit[1:]}."
    yield (
        f"Its gain over treating the same share {targeting.rival(gains)} (the Qini curve), and the "
        "area under that curve, were estimated from doubly robust scores (Yadlowsky et al. 2025)."
    )
    yield from standardisation(fit, gains.measure)
    if gains.score is None:
        yield (
            "Beyond the published method, they were widened because each fold's outcomes shape "
            "the other folds' predictions."
        )
    yield (
        f"The rule of treating where the {'score' if gains.score else 'predicted benefit'} passed "
        f"{gains.cost:g} was compared with treating all, and none, by the same scores."
    )


def of_flexible(fitted: Study, name: str, fit: Flexible) -> Iterator[str]:
    """Say how an effect of any shape was estimated by the learner `name`."""
    design = fitted.design
    yield from study.estimand(design)
    yield (
        f"The {design.estimand.effect} could be any function of "
        f"{enumeration(in_words(design, design.reading.modifiers))}."
    )
    yield from study.adjustment(design)
    yield f"The effect was estimated in two steps, by {METHODS['dina']}."
    yield from study.first_step(design, fitted.plan)
    words = {"all": "products with trees"}
    shares = [
        f"{words.get(part, part)} {share:.0%}"
        for part, share in fit.shares.items()
        if share >= 0.005
    ]
    learner = _EFFECT_LEARNERS.get(name, f"the learner {name}")
    if shares:
        learner = f"a weighted average of candidate models ({', '.join(shares)})"
    yield (
        f"In the second step, with those predictions as an offset, it was learned by {learner}, "
        f"and tuned by cross-validation in {len(fit.by_fold)} folds (seed {fitted.plan.seed})."
    )
    yield (
        "Its intervals, which are not part of the published method, allow for the variation "
        "between folds and for the bias of shrinkage. They cover on average over the "
        "participants."
    )
    yield from study.missing(design, 1)
    yield study.SOFTWARE


def of_calibration(groups: int) -> list[str]:
    """Say how a flexible effect was checked in so many groups."""
    return [
        (
            "The effect was regressed on its held-out prediction, and estimated in each of "
            f"{groups} groups by that prediction (Chernozhukov et al. 2025)."
        ),
        (
            "The slope had a one-sided test. Beyond the published method, its variance was "
            "raised because each fold's outcomes shape the other folds' predictions."
        ),
    ]
