"""The fit on the data, with the columns in a form that the model can take."""

from typing import Any

import pandas as pd

from ._coding import Coding, Dummies
from ._coefficients import unwrap
from ._formula import Formula
from ._model_data import ModelData, name_text_column
from ._refit import BaseRefit, Refit
from ._survival_refit import SurvivalRefit, is_lifelines, own_strata


def first_fit(
    estimator: Any, data: ModelData, seed: int, statistic: Any, formula: str | None, coding: Coding | None
) -> tuple[BaseRefit, Coding | None]:
    """The refit, and how its columns were coded, if they were. A `coding` that is given is kept."""
    strata = own_strata(estimator) if is_lifelines(estimator) else []
    if coding is None and formula is not None:
        coding = Formula(formula, data.X, bool(getattr(unwrap(estimator)[1], "fit_intercept", True)), strata)
    if is_lifelines(estimator):
        X = pd.DataFrame(data.X) if data.features.named else pd.DataFrame(data.X).to_numpy()
        coding = coding or Dummies(X, strata)
        return SurvivalRefit(estimator, coding.apply(X), data, statistic).on(data), coding
    if coding is None and (refit := _as_given(estimator, data, seed, statistic)) is not None:
        return refit, None
    coding = coding or Dummies(data.X, all_text=True)
    name_text_column(X := coding.apply(data.X))
    try:
        return Refit(estimator, X, data, seed, statistic).on(data), coding
    except (KeyError, ValueError) as error:
        if formula is None and "column" in str(error):  # a step looks for one that has been coded
            name_text_column(data.X)
        raise


def _takes_categories_for_numbers(estimator: Any, X: Any) -> bool:
    """Whether a linear model would fit one slope to three or more categories that have no order."""
    linear = type(estimator).__module__.startswith(("sklearn.linear_model", "sklearn.svm"))
    columns = [column for _, column in X.items()] if linear and isinstance(X, pd.DataFrame) else []
    return any(not getattr(column.dtype, "ordered", True) and column.nunique() > 2 for column in columns)


def _as_given(estimator: Any, data: ModelData, seed: int, statistic: Any) -> Refit | None:
    """None if the model cannot take the text or the categories in X."""
    if statistic is None and _takes_categories_for_numbers(estimator, data.X):
        return None
    errors = []
    # A model that cannot take the polars frame that was given gets the same rows in pandas.
    for X in [data.X] if data.polars is None else [data.polars, data.X]:
        try:
            return Refit(estimator, X, data, seed, statistic).on(data)
        except Exception as error:
            errors.append(error)
    if any("could not convert string" in str(error) for error in errors):
        return None
    raise errors[0]
