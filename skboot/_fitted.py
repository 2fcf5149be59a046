"""The scikit-learn bookkeeping that resamplers and estimators share."""

from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from ._sample import Sample


class Fittable(BaseEstimator):
    """An estimator whose fitted state is replaced in one step, so that a failed `fit` changes nothing."""

    _data: Sample
    n_features_in_: int
    __metadata_request__fit = {"event": True, "strata": True, "groups": True}  # noqa: RUF012

    def __sklearn_is_fitted__(self) -> bool:
        return "_data" in vars(self)

    def _check_fitted(self) -> None:
        if not self.__sklearn_is_fitted__():
            check_is_fitted(self)

    def _parameters(self) -> dict[str, Any]:
        # get_params inspects the signature on every call, which is slow beside a small fit.
        return {name: v for name, v in vars(self).items() if not name.startswith("_") and name[-1] != "_"}

    def _unfitted_copy(self) -> Self:
        copy = object.__new__(type(self))
        copy.__dict__.update(self._parameters())
        return copy

    def _adopt(self, attributes: dict[str, Any]) -> Self:
        for name in [name for name in vars(self) if name.endswith("_")]:
            delattr(self, name)
        self.__dict__.update(attributes)
        return self

    def _describe_input(self, sample: Sample) -> dict[str, Any]:
        names = sample.layout.names[: -1 if sample.layout.ends_with_y else None]
        attributes: dict[str, Any] = {"_data": sample, "n_features_in_": len(names)}
        if sample.layout.named and not sample.layout.flat and all(isinstance(name, str) for name in names):
            attributes["feature_names_in_"] = np.array(names, dtype=object)
        return attributes
