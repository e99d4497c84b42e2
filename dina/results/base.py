"""What the groups of methods of `Results` share."""

from collections.abc import Sequence

from dina.analyses.fitted import Fitted
from dina.analyses.model import Model
from dina.errors import DinaError


class ModelAndRows:
    """A model, and its fit to each imputed frame. A saved model has no such fits."""

    def __init__(self, model: Model, fits: Sequence[Fitted] = ()) -> None:
        self._model, self._fits = model, fits

    def _rows(self, what: str) -> Fitted:
        return self._frames(what)[0]

    def _frames(self, what: str) -> Sequence[Fitted]:
        """Give the fit to each imputed frame, or to the only one."""
        if not self._fits:
            raise DinaError(
                f"{what} needs the rows of the fit, which a saved model does not hold. "
                "Pass newdata where that is possible, or fit again on the data."
            )
        return self._fits
