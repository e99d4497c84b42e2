"""Handling of a scikit-learn estimator: copies, seeds, weights and its complaints."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from dina.arrays import Floats
from dina.errors import DinaError
from dina.parallel import one_openmp_thread


@dataclass(frozen=True, eq=False)
class External:
    """A seeded, unfitted copy of the user's estimator."""

    template: Any

    @classmethod
    def of(cls, estimator: Any, argument: str, seed: int) -> "External":
        """Copy an estimator, and seed each part of it that has no seed."""
        from sklearn.base import clone

        if isinstance(estimator, type):
            raise DinaError(
                f"{argument} is the class {estimator.__name__}. Pass an instance: "
                f"{estimator.__name__}()."
            )
        if not (hasattr(estimator, "fit") and hasattr(estimator, "get_params")):
            raise DinaError(
                f"{argument} must be a name or a scikit-learn estimator (with fit and "
                f"get_params), but it is a {type(estimator).__name__}."
            )
        with guarded(type(estimator).__name__, "being copied"):
            template = clone(estimator)
        for name, value in template.get_params().items():
            if name.split("__")[-1] == "random_state" and value is None:
                template.set_params(**{name: seed})
            elif hasattr(value, "split") and getattr(value, "random_state", 0) is None:
                value.random_state = seed
        return cls(template)

    @property
    def name(self) -> str:
        """Name the estimator, and the one inside it that does the learning."""
        outer, inner = type(self.template).__name__, type(self._core()[0]).__name__
        return outer if outer == inner else f"{outer}({inner})"

    @property
    def classifies(self) -> bool:
        """Tell whether `predict` gives labels."""
        from sklearn.base import is_classifier

        if hasattr(self.template, "__sklearn_tags__") and is_classifier(self.template):
            return True
        return hasattr(self.template, "predict_proba")

    def require_weights(self, reason: str) -> None:
        """Refuse an estimator that cannot take sample weights."""
        from sklearn.utils.validation import has_fit_parameter

        core = self._core()[0]
        if not has_fit_parameter(core, "sample_weight"):
            raise DinaError(
                f"{self.name} does not take sample weights (sample_weight), which "
                f"{reason}. Choose an estimator that does."
            )

    def fit(self, x: Any, y: np.ndarray, weights: Floats) -> Any:
        """Fit a fresh copy. Equal weights are not passed on."""
        from sklearn import config_context
        from sklearn.base import clone

        model = clone(self.template)
        extra = {self._core()[1]: weights / weights.mean()} if np.ptp(weights) else {}
        with config_context(enable_metadata_routing=False):
            model.fit(x, y, **extra)
        return model

    def table(self, columns: Floats, names: tuple[str, ...]) -> Any:
        """Lay out columns for the estimator, with names if it selects by them."""
        parts = [self.template, *self.template.get_params().values()]
        if not any(type(part).__name__ == "ColumnTransformer" for part in parts):
            return np.ascontiguousarray(columns.T)
        import pandas as pd

        return pd.DataFrame(columns.T, columns=[*names, "offset"][: len(columns)])

    def _core(self) -> tuple[Any, str]:
        """Find the estimator inside pipelines and searches, and its weights' keyword."""
        core, keyword = self.template, ""
        while True:
            if hasattr(core, "steps"):
                step, core = core.steps[-1]
                keyword += f"{step}__"
            elif hasattr(core, "estimator") and hasattr(core, "refit"):
                core = core.estimator
            else:
                return core, keyword + "sample_weight"


@contextmanager
def guarded(name: str, doing: str) -> Iterator[list[str]]:
    """Turn an estimator's errors into ours, and gather its warnings into a list."""
    said: list[str] = []
    with one_openmp_thread(), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            yield said
        except (DinaError, MemoryError):
            raise
        except Exception as error:
            raise DinaError(
                f"{name} failed while {doing}: {type(error).__name__}: {error}"
            ) from error
    for warning in caught:
        text = str(warning.message).strip().split("\n")[0]
        about_the_fit = not issubclass(
            warning.category, DeprecationWarning | FutureWarning
        )
        if about_the_fit and "feature names" not in text:
            # Without its numbers, a complaint from every fold is the same one.
            text = re.sub(r"\d[\d.]*(e[-+]?\d+)?", "#", text)
            said.append(f"{name} warned while {doing}: {text}")
