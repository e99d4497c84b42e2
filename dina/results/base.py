"""What the groups of methods of `Results` share."""

from dina.analyses.auxiliary import with_rows_repeated
from dina.analyses.fit import Fit
from dina.analyses.model import Model
from dina.errors import DinaError
from dina.numerics.parallel import one_blas_thread


class ModelAndRows:
    """A model, and its fit to the rows. A saved model has no such fit."""

    def __init__(self, model: Model, fit: Fit | None = None) -> None:
        self._model, self._fit = model, fit

    def _rows(self, what: str) -> Fit:
        """Give the fit, without which `what` is refused."""
        if self._fit is None:
            raise DinaError(
                f"{what} needs the rows of the fit, which a saved model does not hold. "
                "Pass newdata where that is possible, or fit again on the data."
            )
        return self._fit

    def _each_observation(self, what: str) -> Fit:
        """Give the fit with a row for each observation, which `what` deals out at random."""
        with one_blas_thread():
            return with_rows_repeated(self._rows(what), what)
