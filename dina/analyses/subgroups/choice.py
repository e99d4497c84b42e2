"""Read ``by=`` for a fit, which is imputed again if its imputation lacked those variables."""

from dina.analyses.auxiliary import imputed_with
from dina.analyses.fit import Fit
from dina.analyses.subgroups.variables import Grouping, groupings, within_limit
from dina.design.inputs import By
from dina.errors import DinaError


def with_groupings(fit: Fit, by: By | None) -> tuple[Fit, list[Grouping]]:
    """Give the fit that suits some variables, and their levels in its frames."""
    variables = groupings(fit.designs, by)
    again = imputed_with(fit, ((v.columns, v.codes[0]) for v in variables))
    return again, variables if again is fit else groupings(again.designs, by)


def one_grouping(fit: Fit, by: By, what: str) -> tuple[Fit, Grouping]:
    """Do the same for an analysis, `what`, that takes one variable."""
    fit, variables = with_groupings(fit, by)
    if len(variables) != 1:
        raise DinaError(
            f"{what} takes one variable, and by= has {len(variables)}. Call it for each."
        )
    return fit, within_limit(variables[0], fit.design.sample.arms)
