"""Models that a scheme cannot resample, and fits whose bootstrap needs a warning."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import is_classifier
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LogisticRegression
from sklearn.utils import get_tags

from .._common.checks import refuse_class
from .._common.warning import list_some, note, warn
from .._data.containers import take_rows
from .._engine.runs import Run
from ..exceptions import IncompatibleMethodError, InvalidDataError, InvalidParameterError, UnreliableWarning
from ._coefficients import has_intercept, is_penalised, unwrap
from ._inner import warn_of_leaks
from ._model_data import ModelData
from ._refit import BaseRefit, Refit, takes_data, takes_weights
from ._robust import warn_of_wild_refits
from ._survival_refit import SurvivalRefit, is_lifelines

_FEWEST_CLUSTERS = 6  # fewer all point the same way by chance more often than one time in twenty


def check_model(estimator: Any, statistic: Any, scheme: str, data: ModelData) -> None:
    refuse_class("estimator", estimator)
    if not (is_lifelines(estimator) or (hasattr(estimator, "fit") and hasattr(estimator, "get_params"))):
        raise InvalidParameterError(
            f"estimator must be a scikit-learn estimator, or a fitter of lifelines; got {estimator!r}."
        )
    if is_lifelines(estimator) and scheme != "pairs":
        raise IncompatibleMethodError(
            f"scheme={scheme!r} needs residuals, which censored times do not have. Use scheme='pairs'."
        )
    if not (statistic is None or callable(statistic)):
        raise InvalidParameterError(f"statistic must be None or a function of the model; got {statistic!r}.")
    if data.response.dtype.kind in "mM" or isinstance(data.response[0], pd.Timestamp):
        raise InvalidDataError(
            "y holds dates or timedeltas, which the estimator would take as nanoseconds. Convert them to "
            "numbers, as in y / pd.Timedelta(days=1)."
        )
    dtypes = data.X.dtypes if isinstance(data.X, pd.DataFrame) else [data.X.dtype]
    if not hasattr(estimator, "steps") and any(dtype.kind in "mM" for dtype in dtypes):
        raise InvalidDataError(
            "X holds dates or timedeltas, which the estimator would take as nanoseconds. Convert them to "
            "numbers, yourself or in a pipeline."
        )
    if isinstance(estimator, FrozenEstimator):
        if statistic is None or not takes_data(statistic) or scheme != "pairs":
            raise IncompatibleMethodError(
                "A FrozenEstimator is not refitted, so only its results on resampled rows vary. Use "
                "scheme='pairs' and a statistic such as lambda model, X, y: model.score(X, y)."
            )
        if data.weights is not None and not takes_weights(statistic):
            raise IncompatibleMethodError(
                "A FrozenEstimator is not refitted, so the statistic must have an argument sample_weight."
            )
    elif (
        scheme == "pairs"
        and hasattr(estimator, "__sklearn_tags__")
        and get_tags(estimator).input_tags.pairwise
    ):
        raise IncompatibleMethodError(
            "The estimator takes a precomputed kernel or distance matrix, whose columns stand for rows too, "
            "so its rows cannot be resampled alone. Pass the features, and the kernel or metric by name or "
            "as a function."
        )
    if scheme == "residual" and data.weights is not None:
        raise IncompatibleMethodError(
            "scheme='residual' cannot honour sample_weight: it would move residuals between rows of "
            "different weight. Use scheme='pairs' or 'wild'."
        )


def warn_of_fit(refit: BaseRefit, scheme: str, by_likelihood: bool) -> None:
    """Give the errors and warnings that follow from the fit on the data."""
    data, last = refit.sample, unwrap(refit.model)[1]
    if isinstance(last, FrozenEstimator) or isinstance(refit.model, FrozenEstimator):
        return
    if data.groups is not None and data.n_units < _FEWEST_CLUSTERS:
        warn(
            f"{data.n_units} clusters are too few to show how clusters vary, so the limits and p-values "
            "can be far off.",
            UnreliableWarning,
        )
    if refit.profiles is not None:
        _warn_of_no_estimate(
            [refit.parts[j] for j in np.flatnonzero(refit.profiles.plain.escapes).tolist()], by_likelihood
        )
    if refit.function is None and isinstance(last, LogisticRegression) and is_penalised(last):
        note("The model has a penalty, which shrinks its odds ratios. For the usual ones, give it C=np.inf.")
    if refit.weights is not None and not (refit.weights % 1).any() and refit.weights.max() > 1:
        note(
            "Each row is one observation, whatever its sample_weight. If those count rows, pass them as "
            "counts."
        )
    if isinstance(refit, Refit):
        _warn_of_estimator(refit, last, scheme)
    clustered = data.groups is not None
    resampled_survival = isinstance(refit, SurvivalRefit) and not by_likelihood
    if (scheme == "wild" or clustered or resampled_survival) and (
        message := lone_support(refit, by_likelihood)
    ):
        warn(message, UnreliableWarning)


def _warn_of_no_estimate(names: list[str], by_likelihood: bool) -> None:
    if names:
        warn(
            f"The data give {list_some(names)} no finite estimate, as when a level has no events or the "
            "model separates the classes. The value that is shown is only where the solver stopped. "
            + (
                "The limits and p-values hold."
                if by_likelihood
                else "Resamples cannot give it limits that hold."
            ),
            UnreliableWarning,
        )


def _warn_of_estimator(refit: Refit, last: Any, scheme: str) -> None:
    data = refit.sample
    if refit.function is None and np.isnan(refit.observed).any():
        constant = [name for name, value in zip(refit.parts, refit.observed, strict=True) if np.isnan(value)]
        raise InvalidDataError(
            f"The coefficient(s) {list_some(constant)} are undefined, since their columns are constant. "
            "Leave those out: the model has its own intercept."
        )
    if scheme == "pairs" or data.groups is not None:
        warn_of_leaks(refit.unfitted(), data.groups is not None)
    if refit.function is not None:
        _warn_of_rare_class(refit, last)
    if not hasattr(last, "coef_") or (refit.function is not None and is_penalised(last)):
        return
    if refit.design.was_cut_short():
        warn(
            "LinearRegression has dropped part of X, because its columns differ too much in scale or are "
            "nearly collinear. Its coefficients are then not the least-squares ones. Rescale the columns, "
            "for instance with StandardScaler.",
            UnreliableWarning,
        )
    if refit.function is None and len(refit.design.redundant):
        names = [refit.parts[j + has_intercept(last)] for j in refit.design.redundant]
        warn(
            f"The data cannot tell the effects of {list_some(names)} apart, as when every level has a dummy. "
            "Their values and limits only describe the solver's choice. Drop a column, as with "
            "drop_first=True, OneHotEncoder(drop='first') or PolynomialFeatures(include_bias=False).",
            UnreliableWarning,
        )
    if (
        is_classifier(last)
        and refit.profiles is None
        and not is_penalised(last)
        and (refit.model.predict(take_rows(refit.X)) == refit.y).all()
    ):
        warn(
            "The model separates the classes perfectly, so without a penalty its coefficients have no finite "
            "estimate: their size only shows where the solver stopped. Use a penalty.",
            UnreliableWarning,
        )


def count_failures(run: Run) -> int:
    return int(np.count_nonzero(np.asarray(run.replicates().unreached)[0]))


def why_undefined(n_failed: int, count: int, refit: BaseRefit) -> str:
    """What to say of the refits that failed, if any did. Too many are an error."""
    cause = f" {n_failed} refit(s) failed. {' '.join(refit.first_failure)}".rstrip() if n_failed else ""
    if n_failed > 0.8 * count:
        raise IncompatibleMethodError(
            f"Too few of the {count} resamples are left to stand for them all.{cause}"
        )
    if n_failed > 0.025 * count:
        cause = f" With so many left out, limits can be far too narrow and p-values too small.{cause}"
    return cause


def check_refits(run: Run, refit: BaseRefit) -> str:
    """Draw the refits, and return why some may be undefined."""
    cause = why_undefined(count_failures(run), run.plan.n_resamples, refit)
    if refit.function is None and not cause:
        cause = " Those resamples lack a level or a class, or give the coefficient another meaning."
    if refit.function is None and refit.solution is None:
        warn_of_wild_refits(
            run, advise_default=refit.profiles is not None and run.groups[0].resampler.independent_rows
        )
    # With clusters this has a warning of its own.
    lone = lone_support(refit) if isinstance(refit, Refit) and refit.sample.groups is None else ""
    return f"{cause} {lone}".rstrip()


def lone_support(refit: BaseRefit, by_likelihood: bool = False) -> str:
    """What to say of the coefficients that rest on one row or cluster, if there are any."""
    data = refit.sample
    alone = refit.resting_on_one(data.unit_codes())
    effect = (
        "limits are infinite"
        if by_likelihood
        else "standard errors are too small, and any finite interval is too short"
    )
    return bool(alone) * (
        f"The coefficient(s) {list_some(alone)} rest on a single "
        f"{'row' if data.groups is None else 'cluster'}, whose own noise no resample can show. Their "
        f"{effect}. If that is a rare level, merge it with another."
    )


def _warn_of_rare_class(refit: Refit, last: Any) -> None:
    """Two classes less one make the refit fail. With more it works, and the others change places."""
    if not is_classifier(last) or refit.sample.strata is not None:
        return
    sizes = pd.Series(refit.y).value_counts()
    if len(sizes) > 2 and sizes.iloc[-1] < 5:
        warn(
            f"Class {sizes.index.tolist()[-1]!r} has {sizes.iloc[-1]} row(s), so some resamples lack it, and "
            "the model's columns for the other classes then shift. Pass strata=y to keep every class.",
            UnreliableWarning,
        )
