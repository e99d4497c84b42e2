"""The estimators within a scikit-learn meta-estimator, and how weights reach them."""

import inspect
from collections.abc import Iterator
from typing import Any

import numpy as np


def parts(value: object) -> Iterator[Any]:
    """Yield an estimator and every object within it, a search's candidates included."""
    if isinstance(value, dict):
        value = list(value.values())
    if isinstance(value, list | tuple) or (
        isinstance(value, np.ndarray) and value.dtype == object
    ):
        for item in value:
            yield from parts(item)
    elif not isinstance(value, type):
        yield value
        # What is frozen is the user's own object, and not a copy.
        if hasattr(value, "get_params") and not is_a(value, "FrozenEstimator"):
            yield from parts(value.get_params(deep=False))


def is_a(value: object, *names: str) -> bool:
    """Test for classes by name, so that their modules need not be imported."""
    return any(kind.__name__ in names for kind in type(value).__mro__)


def predicts(value: object) -> bool:
    """Tell whether this is a classifier or a regressor."""
    from sklearn.base import is_classifier, is_regressor

    tagged = hasattr(value, "__sklearn_tags__") and hasattr(value, "fit")
    return tagged and (is_classifier(value) or is_regressor(value))


def inner(estimator: Any) -> tuple[Any, str] | None:
    """Find the one estimator that a wrapper hands its fit to, and its keywords' prefix."""
    if hasattr(estimator, "steps"):
        step, last = estimator.steps[-1]
        return last, f"{step}__"
    if hasattr(estimator, "estimator") and hasattr(estimator, "refit"):
        searches = not is_a(estimator, "TunedThresholdClassifierCV")
        return (estimator.estimator, "") if searches else None
    if is_a(estimator, "TransformedTargetRegressor"):
        return estimator.regressor, ""
    return None


def without_weights(estimator: object) -> object:
    """Find a part that would have to take sample weights and cannot, if there is one."""
    members = _members(estimator)
    if not members:
        return None if _names_weights(estimator) else estimator
    return next((x for x in map(without_weights, members) if x is not None), None)


def weights_keyword(estimator: object) -> str | None:
    """Name the argument of `fit` for weights; None if only metadata routing carries them."""
    members = _members(estimator)
    if wrapped := inner(estimator):
        keyword = weights_keyword(wrapped[0])
        plain = all(
            weights_keyword(member) == "sample_weight" for member in members[1:]
        )
        return wrapped[1] + keyword if keyword and plain else None
    direct = _names_weights(estimator) or hasattr(estimator, "estimators")
    plain = all(weights_keyword(member) == "sample_weight" for member in members)
    return "sample_weight" if direct and plain else None


def request_weights(estimator: object) -> None:
    """Have metadata routing send weights to each part that predicts, and to no other."""
    for part in parts(estimator):
        for method in ("fit", "score"):
            request = getattr(part, f"set_{method}_request", None)
            if request and _names_weights(part, method):
                request(sample_weight=predicts(part))
        if isinstance(getattr(part, "scoring", None), str) and hasattr(
            part, "estimator"
        ):
            from sklearn.metrics import get_scorer

            part.scoring = get_scorer(part.scoring).set_score_request(
                sample_weight=True
            )


def _members(estimator: object) -> list[object]:
    """List the estimators to which this one passes its weights."""
    if wrapped := inner(estimator):
        grids = [
            getattr(estimator, x, ()) for x in ("param_grid", "param_distributions")
        ]
        return [wrapped[0], *filter(predicts, parts(grids))]
    # Bagging draws its rows by weight, and other libraries' wrappers speak for themselves.
    from_sklearn = type(estimator).__module__.startswith("sklearn.")
    if not from_sklearn or is_a(estimator, "BaseBagging", "BaseForest"):
        return []
    members = [member for _, member in getattr(estimator, "estimators", ())]
    members += [
        getattr(estimator, name, None) for name in ("estimator", "final_estimator")
    ]
    return [member for member in members if hasattr(member, "fit")]


def _names_weights(estimator: object, method: str = "fit") -> bool:
    function = getattr(estimator, method, None)
    return (
        callable(function) and "sample_weight" in inspect.signature(function).parameters
    )
