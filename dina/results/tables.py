"""The tables of effects that users hold: of subgroups, and of several outcomes."""

from collections.abc import Collection, Mapping, Sequence
from typing import TYPE_CHECKING

import pandas as pd

from dina.analyses.named import NamedFrame, named
from dina.analyses.subgroups.table import SubgroupTable
from dina.errors import choose, unknown
from dina.report.blocks import Block
from dina.report.document import Document, ExportOptions
from dina.report.methods import subgroups as methods
from dina.report.methods.sources import with_references
from dina.report.tables import endpoints, subgroups
from dina.report.tables.choices import tidy_columns
from dina.report.tables.sheet import Sheet

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class EffectTable(Document):
    """A table of effects, with its forest plot."""

    def plot(
        self,
        ax: "Axes | None" = None,
        *,
        columns: str | Sequence[str] | None = None,
        digits: int | None = None,
        favours: Sequence[str] | None = None,
        xlim: Sequence[float] | None = None,
        title: str | None = None,
        width: float | None = None,
        scale: str = "effect",
    ) -> "Axes":
        """Draw the table as a forest plot.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            The whole table is fitted into the place of these axes. By default a figure is made,
            whose ``savefig`` keeps text as text in PDF and SVG.
        columns : list of str, optional
            Any of "counts", "summary" (per cent, mean, rate or median survival, by arm),
            "effect", "p", "difference" and "nnt"; "interaction" and "difference_interaction",
            against each variable's first level; "detectable", the interaction that the level's
            standard error would find with 80% power; and the tests "p_difference", "p_trend",
            "p_adjusted" and "p_contrast". Every export takes it too.
        digits : int, optional
            The decimals of effects and differences; a ratio keeps at least one. Every
            export takes it too.
        favours : (str, str), optional
            What the left and the right of no effect favour. By default the arrows say only
            where the outcome is lower and higher.
        xlim : (float, float), optional
            The ends of the axis; for a ratio, as ratios.
        title : str, optional
            A title to put above the plot.
        width : float, optional
            The width of a new figure, in millimetres. To keep the type at 6 points or more, the
            differences and then the counts are left out. If you chose `columns`, they all
            stay, and smaller type gets a warning.
        scale : {"effect", "difference"}
            Draw the fitted effect, such as an odds ratio, or the absolute difference.

        Returns
        -------
        matplotlib Axes
            The axes that hold the intervals. Save the figure with ``ax.figure.savefig(path)``.

        Examples
        --------
        >>> from dina import datasets, dina
        >>> trial = datasets.load("indo_rct")
        >>> table = dina("outcome ~ rx", trial, "binomial").subgroups("gender")
        >>> ax = table.plot(favours=("Indomethacin", "Placebo"), width=85)
        >>> round(25.4 * ax.figure.get_figwidth())
        85
        """
        from dina.report.plots.forest import Choices, forest

        choices = Choices(favours, xlim, title, width)
        absolute = choose("scale", scale, ("effect", "difference")) == "difference"
        sheet = self._sheet(columns, digits, absolute=absolute)
        return forest(sheet, ax, choices, chosen=columns is not None or absolute)

    def methods_text(self, *, columns: str | Sequence[str] | None = None) -> str:
        """Write the sentences on this table for a paper's methods, from what was computed.

        Parameters
        ----------
        columns : list of str, optional
            The columns that the paper shows, as in `plot`. Only those are described.

        Returns
        -------
        str
            The sentences, which follow the fit's own paragraph, and below them their references.

        Examples
        --------
        >>> from dina import dina, simulate
        >>> table = dina("y ~ treat | x1 : x2", simulate("gaussian", 400)).subgroups()
        >>> "score test" in table.methods_text()
        True
        """
        shown = {column.choice for column in self._sheet(columns, None).columns}
        return with_references(" ".join(self._sentences(shown)))

    def _sentences(self, shown: Collection[str]) -> list[str]:
        raise NotImplementedError

    def blocks(self) -> Sequence[Block]:
        return self._arranged({})

    def _arranged(self, layout: ExportOptions) -> Sequence[Block]:
        for name in layout.keys() - ExportOptions.__annotations__:
            raise unknown(
                "option of an export:",
                name,
                ["caption", *ExportOptions.__annotations__],
            )
        return self._sheet(layout.get("columns"), layout.get("digits")).blocks()

    def _sheet(
        self, columns: object, digits: int | None, *, absolute: bool = False
    ) -> Sheet:
        raise NotImplementedError


class Subgroups(EffectTable):
    """A subgroup table, from `Results.subgroups` or `Results.risk_groups`.

    It prints, and has `plot`, `tidy`, `to_docx`, `as_html`, `as_latex` and `as_markdown`.

    Examples
    --------
    >>> from dina import dina, simulate
    >>> fit = dina("y ~ treat | x1 : x2", simulate("binomial", 400), "binomial")
    >>> "Overall" in fit.subgroups("x1 > 0").as_text()
    True
    """

    def __init__(self, table: SubgroupTable) -> None:
        self._table = table

    def tidy(
        self, exponentiate: bool = False, *, columns: str | Sequence[str] | None = None
    ) -> pd.DataFrame:
        """Give the table as a data frame: the overall effect and then each level, by arm.

        Parameters
        ----------
        exponentiate : bool
            Give ratios, and not their logarithms; ``se`` stays that of the logarithm.
        columns : list of str, optional
            As in `plot`. "summary", "nnt" and, for rates, "difference" add their figures
            after the usual ones.

        Returns
        -------
        DataFrame
            ``variable, level, arm, n_treated, events_treated, n_reference,
            events_reference, estimate, se, lower, upper, p_interaction, difference,
            difference_lower, difference_upper``. In a shrunk table the estimate and its
            interval are the shrunk ones, and ``plain_estimate, plain_se, plain_lower,
            plain_upper`` follow. Last come ``interaction`` and ``difference_interaction``, each
            with its ``_se, _lower, _upper``: a level's effect less the first level's. Their tests
            are ``p_difference`` on the absolute scale, ``p_trend`` over ordered levels,
            ``p_adjusted`` for all the table's variables, and ``p_contrast`` in one pair of arms.
            ``detectable`` is the interaction that would be found with 80% power.

        Examples
        --------
        >>> from dina import dina, simulate
        >>> fit = dina("y ~ treat | x1 : x2", simulate("binomial", 400), "binomial")
        >>> fit.subgroups("x1 > 0").tidy(exponentiate=True)["level"].tolist()
        ['', False, True]
        """
        table = self._table.tidy(ratio=exponentiate, more=tidy_columns(columns))
        return named(table, self._table.spec.effect_name(ratio=exponentiate))

    def _sheet(
        self, columns: object, digits: int | None, *, absolute: bool = False
    ) -> Sheet:
        return subgroups.sheet(self._table, columns, digits, absolute=absolute)

    def _sentences(self, shown: Collection[str]) -> list[str]:
        return methods.sentences(self._table, shown)


class Endpoints(EffectTable):
    """A table of several outcomes, from `endpoints`. It plots and exports as `Subgroups` does.

    Examples
    --------
    >>> from dina import dina, endpoints, simulate
    >>> fit = dina("y ~ treat | 1 : x1", simulate("gaussian", 200))
    >>> "Pain" in endpoints({"Pain": fit}).as_text()
    True
    """

    def __init__(self, tables: Mapping[str, SubgroupTable]) -> None:
        self._tables = tables

    def tidy(
        self, exponentiate: bool = False, *, columns: str | Sequence[str] | None = None
    ) -> pd.DataFrame:
        """Give the table as a data frame, with a row for each outcome and comparison of arms.

        Parameters
        ----------
        exponentiate : bool
            Give ratios in place of their logarithms. Mean differences stay as they are.
        columns : list of str, optional
            Further columns, as in `Subgroups.tidy`.

        Returns
        -------
        DataFrame
            The columns of `Subgroups.tidy`, with the outcome's name in ``variable``, and each
            effect's ``p`` and ``measure``. With ``by=`` that name is in ``outcome``.

        Examples
        --------
        >>> from dina import dina, endpoints, simulate
        >>> fit = dina("y ~ treat | 1 : x1", simulate("gaussian", 200))
        >>> endpoints({"Pain": fit}).tidy()["measure"].tolist()
        ['mean difference']
        """
        parts, more = [], ["p", *tidy_columns(columns)]
        divided = any(table.rows["place"].any() for table in self._tables.values())
        ratios = [table.spec.estimand.ratio for table in self._tables.values()]
        for (name, table), ratio in zip(self._tables.items(), ratios, strict=True):
            # With no ratio at all, the table's own refusal applies.
            asked = exponentiate and bool(ratio or not any(ratios))
            measure = ratio if asked else table.spec.estimand.effect
            part = table.tidy(ratio=asked, more=more).assign(measure=measure)
            parts.append(part.assign(**{"outcome" if divided else "variable": name}))
        rows = pd.concat(parts)
        if not divided:
            rows = rows.sort_index(kind="stable")
        # Its measures are in a column, since they may differ.
        return NamedFrame(rows.reset_index(drop=True))

    def _sheet(
        self, columns: object, digits: int | None, *, absolute: bool = False
    ) -> Sheet:
        return endpoints.sheet(self._tables, columns, digits, absolute=absolute)

    def _sentences(self, shown: Collection[str]) -> list[str]:
        return list(methods.of_endpoints(self._tables, shown))
