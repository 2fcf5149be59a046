"""What goes on inside a model: its randomness, its folds and its weights."""

import inspect
import re
from collections.abc import Iterator
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
import sklearn
from scipy import sparse
from sklearn.base import clone, is_classifier
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import RidgeClassifierCV, RidgeCV
from sklearn.model_selection import (
    KFold,
    LeaveOneOut,
    PredefinedSplit,
    StratifiedKFold,
    StratifiedShuffleSplit,
    check_cv,
)
from sklearn.multioutput import ClassifierChain, RegressorChain
from sklearn.preprocessing import TargetEncoder
from sklearn.utils import _safe_indexing
from sklearn.utils.class_weight import compute_sample_weight
from sklearn.utils.validation import has_fit_parameter

from .._common.warning import warn
from .._engine.replicate import Plan
from .._engine.streams import Stream
from ..exceptions import IncompatibleMethodError, UnreliableWarning

_ENCODER_TAKES_SPLITTERS = tuple(map(int, re.findall(r"\d+", sklearn.__version__)[:2])) >= (1, 9)


def model_seed(plan: Plan) -> int:
    """For whatever is random inside the models of a fit."""
    return int(plan.branch(Stream.MODEL).seed.generate_state(1)[0])


def ready(template: Any, seed: int, rows: np.ndarray, units: np.ndarray) -> Any:
    """A clone to fit on these rows: seeded throughout, and with each of `units` kept in one inner fold.

    Without clusters, `units` is `rows` itself.
    """
    model, repeats = clone(template), len(np.unique(units)) < len(units)
    for part, _ in list(_parts(model)):
        # Left at None these would draw from numpy's global generator, and no result could be repeated.
        for name, value in list(vars(part).items()):
            if name.endswith("random_state") and value is None:
                setattr(part, name, seed)
        if not _has_folds(part) or not _can_be_steered(part, clustered=units is not rows):
            continue
        encodes = isinstance(part, TargetEncoder)
        if encodes and (repeats or not isinstance(getattr(part, "random_state", None), Integral)):
            shuffles = getattr(part, "shuffle", True) is not False
            part.cv = Folds(
                part.cv, part.target_type != "continuous", rows, units, seed if shuffles else None
            )
        elif repeats and isinstance(part, RidgeCV | RidgeClassifierCV) and part.cv is None:
            part.cv = Folds(LeaveOneOut(), False, rows, units)
            if _weighs_copies(part, clustered=units is not rows):
                part.__class__ = _WITH_COPIES[type(part)]
            elif isinstance(part, RidgeCV):
                part.scoring = part.scoring or "neg_mean_squared_error"
        elif repeats:
            inner = getattr(part, "estimator", None)
            classifies = is_classifier(part) or (inner is not None and is_classifier(inner))
            if isinstance(part.cv, float):  # the share that TunedThresholdClassifierCV holds out
                part.cv = StratifiedShuffleSplit(1, test_size=part.cv, random_state=part.random_state)
            part.cv = Folds(part.cv, classifies, rows, units)
    return model


def warn_of_leaks(model: Any, clustered: bool) -> None:
    """Warn of inner splits of the rows that `ready` cannot reach."""
    for part, nested in _parts(model):
        settings = vars(part)
        stops = settings.get("early_stopping", settings.get("n_iter_no_change") is not None) is True
        holds_out = (stops and "validation_fraction" in settings) or settings.get("oob_score")
        holds_out = holds_out or settings.get("probability") is True
        if holds_out or (
            _has_folds(part) and (not _can_be_steered(part, clustered) or (nested and clustered))
        ):
            warn(
                f"{type(part).__name__} holds out rows in a way that skboot cannot steer, so "
                f"{'rows of a cluster' if clustered else 'copies of a row'} fall on both sides. That rewards "
                "memorising: its held-out scores are too good, and it may overfit.",
                UnreliableWarning,
            )


def weight_parameter(model: Any) -> str:
    """The argument of the model's `fit` that takes the rows' weights to its last estimator."""
    if not sklearn.get_config()["enable_metadata_routing"]:
        if hasattr(model, "steps"):
            return f"{model.steps[-1][0]}__{weight_parameter(model.steps[-1][1])}"
        if hasattr(model, "refit") and hasattr(model, "estimator"):
            return weight_parameter(model.estimator)
    kinds = [parameter.kind.name for parameter in inspect.signature(model.fit).parameters.values()]
    if not (has_fit_parameter(model, "sample_weight") or "VAR_KEYWORD" in kinds):
        raise IncompatibleMethodError(
            f"{type(model).__name__} cannot honour sample_weight: its fit has none."
        )
    return "sample_weight"


class Folds:
    """The folds that `cv` makes of the distinct rows or clusters, with every copy in its original's."""

    def __init__(
        self, cv: Any, classifies: bool, rows: np.ndarray, units: np.ndarray, seed: int | None = None
    ) -> None:
        self.cv, self.classifies, self.rows, self.units, self.seed = cv, classifies, rows, units, seed

    def get_n_splits(self, X: Any = None, y: Any = None, groups: Any = None) -> int:
        return len(list(self.split(self.rows if X is None else X, y)))

    def units_of(self, X: Any, y: Any) -> np.ndarray:
        """Inside another estimator's fold, copies can only be known by their values."""
        return self.units if _length(X) == len(self.rows) else _fingerprints(X, y)

    def split(self, X: Any, y: Any = None, groups: Any = None) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        listed = isinstance(self.cv, PredefinedSplit | list | tuple | np.ndarray)
        if listed and _length(X) == len(self.rows):  # these name rows of the data
            members, folds = self.rows, check_cv(self.cv).split()
        else:
            distinct, first, members = np.unique(self.units_of(X, y), return_index=True, return_inverse=True)
            labels = None if y is None else np.asarray(y)[first]
            splitter = check_cv(self.cv, labels, classifier=self.classifies)
            made_here = splitter is not self.cv and isinstance(splitter, StratifiedKFold)
            if made_here and pd.Series(np.asarray(labels).ravel()).value_counts().max() < splitter.n_splits:
                splitter = KFold(splitter.n_splits)  # there are too few clusters to share out by class
            if self.seed is not None and isinstance(self.cv, Integral):
                kind = StratifiedKFold if isinstance(splitter, StratifiedKFold) else KFold
                splitter = kind(self.cv, shuffle=True, random_state=self.seed)
            folds = splitter.split(distinct, labels, distinct if "Group" in type(splitter).__name__ else None)
        for train, test in folds:
            yield _copies_of(train, members), _copies_of(test, members)


def _copies_of(chosen: Any, members: np.ndarray) -> np.ndarray:
    """The positions of the chosen units, each as often as it was chosen."""
    chosen = np.asarray(chosen)
    times = np.bincount(
        np.flatnonzero(chosen) if chosen.dtype == bool else chosen, minlength=members.max() + 1
    )
    return np.repeat(np.arange(len(members)), times[members])


def _length(X: Any) -> int:
    return int(X.shape[0]) if hasattr(X, "shape") else len(X)


class _LeavesCopiesOut:
    """Ridge's own fast leave-one-out, on the distinct rows with their copies as weights.

    It stands in for one fit, after which the estimator is of scikit-learn's class again.
    """

    def fit(self: Any, X: Any, y: Any, sample_weight: Any = None, **params: Any) -> Any:
        _, first, members = np.unique(self.cv.units_of(X, y), return_index=True, return_inverse=True)
        self.__class__, self.cv = type(self).__bases__[1], None
        by_class = vars(self).get("class_weight")
        weights = compute_sample_weight(by_class, y) * (1 if sample_weight is None else sample_weight)
        totals, own = np.bincount(members, weights), {} if by_class is None else {"class_weight": by_class}
        with sklearn.config_context(enable_metadata_routing=False):
            self.set_params(**dict.fromkeys(own))
            self.fit(_safe_indexing(X, first), np.asarray(y)[first], sample_weight=totals, **params)
        if hasattr(self, "cv_results_"):  # these are weighted squared errors, or else predictions
            shares = 1 if self.scoring else weights / np.where(totals > 0, totals, 1)[members]
            self.cv_results_ = (self.cv_results_[members].T * shares).T
        return self.set_params(**own)


class _RidgeCV(_LeavesCopiesOut, RidgeCV):
    pass


class _RidgeClassifierCV(_LeavesCopiesOut, RidgeClassifierCV):
    pass


_WITH_COPIES = {RidgeCV: _RidgeCV, RidgeClassifierCV: _RidgeClassifierCV}


def _weighs_copies(part: Any, clustered: bool) -> bool:
    return type(part) in _WITH_COPIES and not clustered


def _parts(item: Any, nested: bool = False) -> Iterator[tuple[Any, bool]]:
    """Every estimator and splitter in a model, and whether it is fitted within another's folds."""
    if isinstance(item, dict):
        item = list(item.values())
    if isinstance(item, list | tuple):
        for inner in item:
            yield from _parts(inner, nested)
    elif isinstance(item, type | FrozenEstimator) or not hasattr(item, "__dict__"):
        return
    elif hasattr(item, "get_params") or hasattr(item, "split"):
        yield item, nested
        yield from _parts(vars(item), nested or _has_folds(item))


def _has_folds(part: Any) -> bool:
    cv = vars(part).get("cv", "")
    if cv is None and isinstance(part, ClassifierChain | RegressorChain):  # to these it means no folds
        return False
    return hasattr(part, "get_params") and not isinstance(cv, str)


def _can_be_steered(part: Any, clustered: bool) -> bool:
    if isinstance(part, RidgeCV | RidgeClassifierCV) and not _weighs_copies(part, clustered):
        return not (part.store_cv_results is True or getattr(part, "alpha_per_target", False))
    return _ENCODER_TAKES_SPLITTERS or not isinstance(part, TargetEncoder)


def _fingerprints(X: Any, y: Any) -> np.ndarray:
    if sparse.issparse(X):
        X = X @ np.random.default_rng(0).random(X.shape[1])
    table = pd.DataFrame(np.asarray(X))
    if y is not None:
        table["y"] = np.ravel(y)
    return pd.util.hash_pandas_object(table, index=False).to_numpy()
