"""The table of the treatment and one variable together, which users hold."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from dina.analyses.effects import by_arm
from dina.analyses.subgroups.joint import JointEffects
from dina.errors import DinaError
from dina.report.blocks import Block
from dina.report.document import Analysis
from dina.report.tables import joint


class InteractionTable(Analysis):
    """The result of `Results.interaction`. It prints, and has `reri`, `tidy` and the exports.

    Examples
    --------
    >>> from dina import dina, simulate
    >>> fit = dina("y ~ treat | 1 : x2", simulate("binomial", 400), "binomial")
    >>> "RERI" in fit.interaction("x1 > 0").as_text()
    True
    """

    def __init__(self, effects: JointEffects, methods: Iterable[str]) -> None:
        self._effects, self._methods = effects, list(methods)

    @property
    def reri(self) -> pd.DataFrame:
        """The relative excess risk due to interaction, for each level after the first.

        It has ``estimate, se, lower, upper, p``, and with several active arms ``arm``.
        """
        spec, variable = self._effects.spec, self._effects.variable
        if spec.estimand.ratio is None:
            raise DinaError(
                f"The RERI is made of ratios, and the effect is a {spec.estimand.effect}. Its "
                "interaction, in tidy(), is additive already."
            )
        levels = pd.Index(variable.levels[1:], name=variable.name)
        tables = [figures["reri"].set_axis(levels) for figures in self._effects.figures]
        return by_arm(spec, spec.pairs(None), tables)

    def tidy(self, exponentiate: bool = False) -> pd.DataFrame:
        """Give every figure as a row of a data frame.

        Parameters
        ----------
        exponentiate : bool
            Give ratios, and not their logarithms; ``se`` stays that of the logarithm, and the
            RERI as it is.

        Returns
        -------
        DataFrame
            ``quantity, level, arm, estimate, se, lower, upper, p``. The quantities are the
            "reference cell" and the "treated cell", against the first level's reference arm; the
            "level effect" among the treated; the treatment's "effect" within the level; its
            "interaction", against the first level; and the "reri".

        Examples
        --------
        >>> from dina import dina, simulate
        >>> fit = dina("y ~ treat | 1 : x2", simulate("binomial", 400), "binomial")
        >>> len(fit.interaction("x1 > 0").tidy())
        8
        """
        spec, levels = self._effects.spec, self._effects.variable.levels
        ratio, parts = spec.is_ratio("ratio" if exponentiate else "link"), []
        for arm, figures in zip(spec.arms[1:], self._effects.figures, strict=True):
            for name, table in figures.items():
                part = table.assign(
                    quantity=name, level=pd.Series(levels, dtype=object), arm=arm
                )
                if ratio and name != "reri":
                    ends = ["estimate", "lower", "upper"]
                    part[ends] = np.exp(part[ends])
                parts.append(part[["quantity", "level", "arm", *table]])
        return pd.concat(parts, ignore_index=True)

    def _sentences(self) -> Iterable[str]:
        return self._methods

    def blocks(self) -> Sequence[Block]:
        return list(joint.blocks(self._effects))
