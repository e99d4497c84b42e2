"""Wrap a scikit-learn estimator: its copies, seeds, weights, errors and warnings."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from dina.errors import DinaError
from dina.learners.parts import (
    inner,
    is_a,
    parts,
    predicts,
    request_weights,
    weights_keyword,
    without_weights,
)
from dina.learners.warning_capture import own_warnings
from dina.numerics.arrays import Floats
from dina.numerics.parallel import one_openmp_thread

if TYPE_CHECKING:
    import pandas as pd

#: ``(rows, columns)``, as scikit-learn takes them.
Features: TypeAlias = "Floats | pd.DataFrame"


@dataclass(frozen=True, eq=False)
class External:
    """A seeded, unfitted copy of the user's estimator."""

    template: Any

    @classmethod
    def of(cls, estimator: object, argument: str, seed: int) -> "External":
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
            for part in parts(template):
                _check(part, argument)
                _complete(part)
                _seed(part, seed)
        if getattr(template, "voting", None) == "hard":
            raise DinaError(
                f"{argument} predicts classes by a hard vote, and has no predict_proba. Set "
                'voting="soft".'
            )
        return cls(template)

    @property
    def name(self) -> str:
        """Name the estimator, and the one inside it that does the learning."""
        core = self.template
        while wrapped := inner(core):
            core = wrapped[0]
        outer, last = type(self.template).__name__, type(core).__name__
        return outer if outer == last else f"{outer}({last})"

    @property
    def classifies(self) -> bool:
        """Tell whether `predict` gives labels."""
        from sklearn.base import is_classifier

        if hasattr(self.template, "__sklearn_tags__") and is_classifier(self.template):
            return True
        return hasattr(self.template, "predict_proba")

    def require_weights(self, reason: str) -> None:
        """Refuse an estimator that cannot take sample weights."""
        if (part := without_weights(self.template)) is not None:
            class_name = type(part).__name__
            who = (
                self.name
                if class_name in self.name
                else f"{class_name}, within {self.name},"
            )
            raise DinaError(
                f"{who} does not take sample weights (sample_weight), which {reason}. "
                "Choose an estimator that does."
            )

    def fit(self, x: Features, y: np.ndarray, weights: Floats) -> Any:
        """Fit a fresh copy. Equal weights are not passed on."""
        from sklearn import config_context
        from sklearn.base import clone

        model = clone(self.template)
        weighted = bool(np.ptp(weights))
        keyword = weights_keyword(model) if weighted else ""
        with config_context(enable_metadata_routing=keyword is None):
            if keyword is None:
                request_weights(model)
            extra = {keyword or "sample_weight": weights / weights.mean()}
            model.fit(x, y, **(extra if weighted else {}))
        return model

    def table(self, columns: Floats, names: tuple[str, ...]) -> Features:
        """Lay out columns for the estimator, with names if it selects by them."""
        if not any(is_a(part, "ColumnTransformer") for part in parts(self.template)):
            return np.ascontiguousarray(columns.T)
        import pandas as pd

        return pd.DataFrame(columns.T, columns=[*names, "offset"][: len(columns)])


def _check(part: object, argument: str) -> None:
    """Refuse a part that would not learn in each fold, or could not predict after it."""
    name, cv = type(part).__name__, getattr(part, "cv", None)
    frozen = is_a(part, "FrozenEstimator") and predicts(part)
    if frozen or (isinstance(cv, str) and cv == "prefit"):
        raise DinaError(
            f"{argument} holds a model that is already fitted ({name}), but cross-fitting "
            "must refit it for each fold and arm. Pass the estimator itself. If it was "
            "fitted on other data, add its prediction to the nuisance terms as a column."
        )
    if inner(part) and getattr(part, "refit", True) is False:
        raise DinaError(f"{name} cannot predict with refit=False. Set refit=True.")


def _complete(part: Any) -> None:
    """Fill in a meta-estimator's default parts, which scikit-learn only creates in `fit`."""
    if is_a(part, "StackingClassifier", "StackingRegressor"):
        from sklearn.linear_model import LogisticRegression, RidgeCV

        if part.final_estimator is None:
            classes = is_a(part, "StackingClassifier")
            part.set_params(
                final_estimator=LogisticRegression() if classes else RidgeCV()
            )
    elif is_a(part, "TransformedTargetRegressor") and part.regressor is None:
        from sklearn.linear_model import LinearRegression

        part.set_params(regressor=LinearRegression())
    elif (wrapped := inner(part)) and hasattr(wrapped[0], "steps"):
        # A search may leave a pipeline's last step for its grid to fill.
        step, last = wrapped[0].steps[-1]
        grid = getattr(part, "param_grid", getattr(part, "param_distributions", {}))
        grid = grid[0] if isinstance(grid, list) and grid else grid
        if not hasattr(last, "fit") and step in grid:
            wrapped[0].set_params(**{step: grid[step][0]})


def _seed(part: Any, seed: int) -> None:
    if is_a(part, "FrozenEstimator"):
        return
    if hasattr(part, "get_params"):
        parameters = part.get_params(deep=False)
        for name in ("random_state", "random_seed", "seed"):
            if name in parameters:
                if parameters[name] is None:
                    part.set_params(**{name: seed})
                return
    elif hasattr(part, "split") and getattr(part, "random_state", 0) is None:
        part.random_state = seed


@contextmanager
def guarded(name: str, doing: str) -> Iterator[list[str]]:
    """Turn an estimator's errors into ours, and gather its warnings into a list."""
    said: list[str] = []
    with one_openmp_thread(), own_warnings() as caught:
        try:
            yield said
        except (DinaError, MemoryError):
            raise
        except Exception as error:
            raise DinaError(
                f"{name} failed while {doing}: {type(error).__name__}: {error}"
            ) from error
    for warning in caught:
        text = str(warning).strip().split("\n")[0]
        about_the_fit = not isinstance(warning, DeprecationWarning | FutureWarning)
        if about_the_fit and "feature names" not in text:
            # Without its numbers, a complaint from every fold is the same one.
            text = re.sub(r"\d[\d.]*(e[-+]?\d+)?", "#", text)
            said.append(f"{name} warned while {doing}: {text}")
