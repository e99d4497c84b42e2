"""Trials or sites: ``within=``, and the warning that an interaction runs between them (I5)."""

from dataclasses import replace

import numpy as np

from dina.analyses.fit import Fit
from dina.analyses.groups import Groups, aligned
from dina.analyses.hypotheses import Test
from dina.analyses.null import NullFit, in_every_arm
from dina.analyses.refit import Refit
from dina.analyses.subgroups.estimates import Modification
from dina.analyses.subgroups.variables import Grouping, check_role
from dina.constants import WARNING_LEVEL
from dina.design.inputs import Column
from dina.design.table import Table
from dina.errors import DinaError, enumeration, warn
from dina.formula import limits
from dina.measures.population import is_matched
from dina.numerics.arrays import take
from dina.numerics.columns import gram, whitener
from dina.numerics.groups import mean_by, renumber


def sites_of(fit: Fit, within: Column | None) -> Grouping | None:
    """Read ``within=``. Every value is a level, and numbers are not cut."""
    if within is None:
        return None
    groups = aligned([Groups.of(within, Table(d.frame), d.rows) for d in fit.designs])
    index, design = groups[0].index, fit.design
    check_role(design, groups[0].columns)
    name = ", ".join(map(str, index.names))
    if len(index) > (most := limits.EFFECT_COEFFICIENTS // (design.sample.arms - 1)):
        raise DinaError(
            f"within= gives each level of {name!r} an effect of its own, and its "
            f"{len(index):,} are past the limit of {most}. Group the sites, as by region."
        )
    codes = [frame.codes for frame in groups]
    heading = design.codebook.variable(name)
    return Grouping(
        name, list(index), codes, columns=groups[0].columns, heading=heading
    )


def between_strata(variable: Modification, name: str) -> list[str]:
    """Warn, and give that as a note, if the strata's effects follow their mix of a variable."""
    from scipy.special import chdtrc

    frame = variable.refit.frames[0]
    design, sample = frame.frame.design, frame.sample
    if design.sample.outcome.strata is None or is_matched(design.sample.outcome):
        return []
    strata = renumber(take(design.sample.outcome.strata, frame.rows))
    x, weights = sample.modifiers, sample.weights
    centred = x - (x @ weights / weights.sum())[:, None]
    centred = whitener(gram(centred, weights / weights.sum())) @ centred
    mix = take(mean_by(centred, weights, strata), strata)
    # Pearson's statistic spares the fit where the mix differs by chance alone.
    if (
        not chdtrc(len(mix) * strata.max(), np.square(mix).sum(0) @ weights)
        < WARNING_LEVEL
    ):
        return []
    wide = replace(frame, sample=replace(sample, modifiers=np.vstack([x, mix])))
    null = in_every_arm(np.eye(len(x), len(x) + len(mix)), sample.arms)
    if (
        not Test.of_scores(NullFit.of(Refit([wide]), null).scores).pvalue
        < WARNING_LEVEL
    ):
        return []
    columns = [column for part in design.reading.strata for column in part.columns]
    finding = (
        f"The strata of {enumeration(map(design.codebook.variable, columns))} differ both in "
        f"their effects and in their mix of {name}, so its interaction is partly a difference "
        "between strata."
    )
    remedy = columns[0] if len(columns) == 1 else columns
    warn(f"{finding} To compare within them, give within={remedy!r}.")
    return [finding]
