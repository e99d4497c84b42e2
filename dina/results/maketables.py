"""The plug-in protocol by which ``maketables.ETable`` reads a fit."""

from typing import Any

import pandas as pd

from dina.results.effects import coefficients
from dina.results.model import Model


class MakeTables:
    """The attributes that maketables looks for."""

    _model: Model

    @property
    def __maketables_coef_table__(self) -> pd.DataFrame:
        names = {"estimate": "b", "z": "t", "lower": "ci95l", "upper": "ci95u"}
        return (
            coefficients(self._model).rename(columns=names).rename_axis("Coefficient")
        )

    @property
    def __maketables_depvar__(self) -> str:
        return self._model.question.estimand.outcome

    @property
    def __maketables_vcov_info__(self) -> dict[str, str | None]:
        return {"vcov_type": self._model.inference, "clustervar": self._model.cluster}

    @property
    def __maketables_default_stat_keys__(self) -> list[str]:
        return ["N", "effect"]

    @property
    def __maketables_stat_labels__(self) -> dict[str, str]:
        return {"effect": "Effect", "events": "Events", "method": "Method"}

    def __maketables_stat__(self, key: str) -> Any:
        model = self._model
        return {
            "N": model.nobs,
            "effect": model.question.estimand.effect,
            "events": model.events,
            "method": model.method,
        }.get(key)
