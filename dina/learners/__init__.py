"""Nuisance learners, and how an argument names one."""

from dina.errors import choose
from dina.learners.adapter import Adapter
from dina.learners.base import Learner
from dina.learners.external import External
from dina.learners.gam import Gam
from dina.learners.glm import Glm
from dina.learners.stack import Stack
from dina.learners.trees import Trees

NAMES = ("gam", "glm", "forest", "boosting", "stack")


def as_learner(learner: object, argument: str, seed: int) -> Learner:
    """Read the name of a preset, or a scikit-learn estimator."""
    if not isinstance(learner, str):
        estimator = External.of(learner, argument, seed)
        return Adapter(estimator.name, estimator)
    trees = {name: Trees(name, seed) for name in ("forest", "boosting")}
    stack = Stack((Gam(), *trees.values()), seed)
    presets: dict[str, Learner] = {"gam": Gam(), "glm": Glm(), **trees, "stack": stack}
    return presets[choose(argument, learner, NAMES)]
