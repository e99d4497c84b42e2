"""The choices of ``columns=``: which there are, which a table lacks, and which are usual."""

from dina.analyses.subgroups.absolute import (
    NNT,
    RATE_DIFFERENCE,
    RATE_INTERACTION,
)
from dina.analyses.subgroups.arms import SIDES
from dina.analyses.subgroups.table import TESTS, SubgroupTable
from dina.errors import choose

_SUMMARIES = ("risk", "mean", "sd", "person_time", "rate", "median", "restricted_mean")
#: The choices, each with the columns that it adds to the tidy table.
_CHOICES = {
    "counts": [],
    "summary": [f"{name}_{side}" for name in _SUMMARIES for side in SIDES]
    + ["baseline_risk"],
    "effect": [],
    "p": [],
    "difference": RATE_DIFFERENCE,
    "nnt": NNT,
    "interaction": [],
    "detectable": [],
    "difference_interaction": RATE_INTERACTION,
    **{test: [] for test in TESTS},
}
#: The choices that need an absolute effect, and those that stand beside a variable's heading.
ABSOLUTE = ("difference", "nnt", "difference_interaction", "p_difference")
BY_VARIABLE = ("p", *TESTS)


def chosen(columns: object) -> list[str]:
    """Check a choice of columns."""
    given = (
        list(columns) if isinstance(columns, list | tuple) and columns else [columns]
    )
    return list(
        dict.fromkeys(choose("column of the table", name, _CHOICES) for name in given)
    )


def tidy_columns(columns: object) -> list[str]:
    """List what a choice of columns adds to the tidy table."""
    return (
        []
        if columns is None
        else [n for choice in chosen(columns) for n in _CHOICES[choice]]
    )


def lack(table: SubgroupTable, choice: str) -> str:
    """Say why a table cannot have a column, if it cannot."""
    measure = table.measure
    if table.searched and choice in (
        "interaction",
        "difference_interaction",
        "detectable",
        *TESTS,
    ):
        return f"The column {choice!r} would not allow for the search. Leave it out."
    if choice not in ABSOLUTE:
        return ""
    if measure is None and not table.setting.timed:
        return (
            "An ordinal outcome has a risk difference for each category, and not one. Use "
            "marginal_effects(by=...)."
        )
    if measure is None:
        return f"The column {choice!r} compares survival at one time. Make the table with time=."
    if choice == "nnt" and not measure.is_risk:
        return (
            "A number needed to treat is the inverse of a difference in risks, which this "
            'table does not have. Use the column "difference".'
        )
    return ""


def usual(table: SubgroupTable, *, absolute: bool = False) -> list[str]:
    """List the columns that are shown unless others are chosen."""
    apart = table.spec.estimand.ratio and table.rows["difference"].notna().any()
    tested = table.rows["place"].any()
    if absolute:
        return [
            "counts",
            "difference",
            *["p_difference"] * bool(tested and not table.searched),
        ]
    return ["counts", "effect", *["p"] * bool(tested), *["difference"] * bool(apart)]


def for_the_main_result(table: SubgroupTable) -> list[str]:
    """List what a report says of the overall effect. A mean difference is absolute already."""
    absolute = [*["difference"] * bool(table.spec.estimand.ratio), "nnt"]
    return ["effect", *(choice for choice in absolute if not lack(table, choice))]


def for_a_report(table: SubgroupTable, columns: object) -> list[list[str]]:
    """List the columns of a report's tables: those chosen, or else a table for each scale."""
    if columns is not None:
        return [chosen(columns)]
    relative = ["counts", "effect", "interaction", "p"]
    absolute = ["summary", "difference", "difference_interaction", "p_difference"]
    return [relative, absolute] if "difference" in usual(table) else [relative]


def for_its_forest(columns: object, *, absolute: bool) -> list[str]:
    """List the columns of a report's forest plot, which has none that were not chosen."""
    drawn, test = ("difference", "p_difference") if absolute else ("effect", "p")
    choices = ["counts", "summary", drawn, test]
    return [c for c in choices if columns is None or c in (drawn, *chosen(columns))]
