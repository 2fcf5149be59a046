"""The truth and each model's predictions as numbers, or an error that says what a metric wants instead."""

from collections.abc import Mapping
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from ..._common.warning import list_some, warn
from ..._data.columns import read_numbers, words_as_numbers
from ..._data.labels import code_labels, warn_of_spellings
from ..._data.sample import Labels
from ...exceptions import InvalidDataError, InvalidParameterError, SkbootWarning
from .predictions import Predictions, sum_to_one

_EXTRA_CLASS = (
    " As in scikit-learn, each such label is also a class of its own with an F1 of 0, which lowers the "
    "average."
)


def refuse_models(X: Any) -> None:
    """Raise if fitted models were passed in place of their predictions."""
    given = X.values() if isinstance(X, Mapping) else X[:1] if isinstance(X, list | tuple) else [X]
    for model in (model for model in given if hasattr(type(model), "fit")):
        raise InvalidDataError(
            f"X must hold predictions, not a model such as {type(model).__name__}. Pass "
            "model.predict(X_test), or model.predict_proba(X_test)[:, 1] for a metric of scores."
        )


def columns_of(data: Predictions, infinite: bool = False) -> dict[str, Any]:
    """Each model's predictions, under the words that name them in a message."""
    for name, column in () if infinite else data.columns.items():
        _refuse_infinite(column.to_numpy(), name)
    _refuse_infinite(data.truth, "y")
    return dict(data.columns)


def numbers(data: Predictions, metric: str, by_order: bool) -> tuple[list[np.ndarray], bool]:
    """Each model's, and whether they are durations. Unless only their order counts, the truth comes last."""
    columns = columns_of(data, infinite=by_order) | ({} if by_order else {"y": pd.Series(data.truth)})
    for name in (name for name, column in columns.items() if column.ndim > 1):
        raise InvalidDataError(f"{metric!r} needs one column for each model, but {name} is a matrix.")
    values, timed = zip(
        *(_numbers(c, name, data, metric, by_order) for name, c in columns.items()), strict=True
    )
    if not by_order and len(set(timed)) > 1:
        raise InvalidDataError("y and the predictions must all be timedeltas, or all be numbers.")
    return list(values), timed[0]


def _numbers(
    column: Any, name: str, data: Predictions, metric: str, by_order: bool
) -> tuple[np.ndarray, bool]:
    if column.ndim > 1:
        return np.column_stack([read_numbers(own, name)[0] for _, own in column.items()]), False
    rated = by_order and getattr(column.dtype, "ordered", False)
    if isinstance(column.iloc[0], str) and not rated and column.isin(data.truth).all():
        raise InvalidDataError(
            f"{metric!r} needs numbers, but {name} holds text such as {column.iloc[0]!r}. Pass scores, "
            "as in model.predict_proba(X)[:, 1], or use a metric of labels such as 'accuracy'."
        )
    return read_numbers(words_as_numbers(column, name, "order" if by_order else "numbers")[0], name)


def classes_of(data: Predictions, metric: str) -> Labels:
    truth = pd.Series(data.truth)
    if _has_fractions(truth):
        raise InvalidDataError(
            f"{metric!r} needs classes in y, but it holds continuous values. The predictions come first, as "
            "in fit(predictions, y_true). For a measurement, use a metric such as 'mean_absolute_error'."
        )
    classes = code_labels(truth, "y")
    if len(classes.levels) < 2:
        raise InvalidDataError(
            f"y holds only one class, {classes.names()[0]!r}, and {metric!r} needs at least two. For the "
            "share of these rows that a model gets right, mark each as 1 or 0 and use "
            "Bootstrap('proportion'); to compare the marks of two models, use PairedTest('proportion'), "
            "and of more, MultiSampleTest('proportion') with the rows as groups."
        )
    warn_of_spellings(classes.levels, "y", "They are taken for different classes")
    return classes


def positive_code(classes: Labels, pos_label: Any) -> int:
    """That of `pos_label`, or else of the last class in sorted order."""
    if pos_label is None:
        return len(classes.levels) - 1
    if not pd.api.types.is_scalar(pos_label) or pos_label not in classes.names():
        raise InvalidParameterError(
            f"pos_label={pos_label!r} is not a class of y, which holds {list_some(classes.names())}."
        )
    return classes.names().index(pos_label)


class Cut(NamedTuple):
    """A row is of the class `code` if its score is at least `threshold`, and otherwise of another."""

    code: int
    threshold: float

    def codes(self, scores: np.ndarray) -> np.ndarray:
        own = scores if scores.ndim == 1 else scores[:, self.code]
        return np.where(own >= self.threshold, self.code, int(self.code == 0))


def holds_scores(column: Any, truth: np.ndarray) -> bool:
    """Whether a threshold applies. Zeros and ones are probabilities if they are floats, and else labels."""
    if column.ndim > 1 or (column.dtype.kind == "f" and column.between(0, 1).all()):
        return True
    return column.dtype.kind in "fiu" and not column.isin(truth).all()


def predicted_codes(data: Predictions, classes: Labels, metric: str, cut: Cut | None) -> list[np.ndarray]:
    """Each model's codes of the predicted labels. Those that y never holds get codes after its own."""
    known, found = {label: code for code, label in enumerate(classes.names())}, []
    for name, column in columns_of(data).items():
        if cut is not None and holds_scores(column, data.truth):
            found.append(_cut_codes(_numbers(column, name, data, metric, True)[0], name, cut))
            continue
        if column.ndim > 1:
            column = pd.Series(column.columns[_numbers(column, name, data, metric, True)[0].argmax(axis=1)])
        codes, levels = pd.factorize(column)
        unknown = [label for label in levels.tolist() if label not in classes.names()]
        if _has_fractions(column):
            raise InvalidDataError(
                f"{metric!r} needs predicted labels, but {name} holds scores or probabilities. Pass "
                "model.predict(X), or use a metric of scores such as 'roc_auc'."
                + " Or give a threshold, such as threshold=0.5."
                * (len(classes.levels) == 2)
            )
        if len(unknown) == len(levels) or len(unknown) > len(classes.levels):
            raise InvalidDataError(
                f"{metric!r} needs the predicted labels to be written like those of y, but {name} holds "
                f"{list_some(unknown)}, and y holds {list_some(classes.names())}. If those are scores, pass "
                "model.predict(X) instead."
            )
        if unknown:
            warn(
                f"{name} predicts {list_some(unknown)}, which y never holds, so those rows count as wrong."
                + _EXTRA_CLASS * (metric.startswith("f1") and len(classes.levels) > 2),
                SkbootWarning,
            )
        found.append(np.array([known.setdefault(label, len(known)) for label in levels.tolist()])[codes])
    return found


def _cut_codes(scores: np.ndarray, name: str, cut: Cut) -> np.ndarray:
    if scores.min() >= 0 and scores.max() <= 1 and not 0 <= cut.threshold <= 1:
        raise InvalidParameterError(
            f"{name} holds probabilities, so threshold must lie between 0 and 1; got {cut.threshold:g}."
        )
    return cut.codes(scores)


def class_scores(
    data: Predictions, classes: Labels, metric: str, code: int | None, by_order: bool
) -> list[np.ndarray]:
    """Each model's (n,) scores for the class with this code; or without one, its (n, classes) scores."""
    columns = columns_of(data)
    if code is None and any(column.ndim == 1 for column in columns.values()):
        raise InvalidDataError(
            f"With one column for a model, {metric!r} is for two classes, and y holds "
            f"{list_some(classes.names())}. Pass a dict with each model's whole predict_proba(X). Or name "
            "one class with pos_label, and pass each model's score for it."
        )
    scores = [_numbers(column, name, data, metric, by_order)[0] for name, column in columns.items()]
    if not by_order:
        _require_probabilities(scores, metric)
    if not warn_of_whole_predict_proba(scores):
        _warn_of_backwards(dict(zip(data.models, scores, strict=True)), classes, code)
    return [own if code is None or own.ndim == 1 else own[:, code] for own in scores]


def _require_probabilities(scores: list[np.ndarray], metric: str) -> None:
    for own in scores:
        if own.min() < 0 or own.max() > 1:
            raise InvalidDataError(
                f"{metric!r} needs probabilities, but the predictions run from {own.min():g} to "
                f"{own.max():g}. Pass model.predict_proba(X)[:, 1]."
            )
        if own.ndim > 1 and not sum_to_one(list(own.T), 0.005 * own.shape[1]):
            raise InvalidDataError(
                f"{metric!r} needs probabilities, but the rows of a matrix do not sum to 1. Pass "
                "model.predict_proba(X), or a dict with one column for each model."
            )


def _warn_of_backwards(scores: dict[Any, np.ndarray], classes: Labels, code: int | None) -> None:
    codes = range(len(classes.levels)) if code is None else [code]

    def is_backwards(own: np.ndarray, code: int) -> bool:
        own = own if own.ndim == 1 else own[:, code]
        sides = own[classes.codes == code], own[classes.codes != code]
        return stats.mannwhitneyu(*sides, alternative="less", method="asymptotic").pvalue * len(codes) < 0.005

    if worse := [model for model, own in scores.items() if any(is_backwards(own, code) for code in codes)]:
        advice = (
            f"The columns of a matrix stand for the classes {list_some(classes.names())}, in that order."
            if code is None or scores[worse[0]].ndim > 1
            else f"A higher prediction must stand for the class {classes.names()[code]!r}. If it stands for "
            "another, name that with pos_label."
        )
        warn(f"Model(s) {list_some(worse)} do clearly worse than chance. {advice}", SkbootWarning)


def warn_of_whole_predict_proba(columns: list[np.ndarray]) -> bool:
    whole = all(column.ndim == 1 for column in columns) and sum_to_one(columns)
    if whole:
        warn(
            "The columns of X sum to 1, like those of one model's predict_proba, but each is taken for a "
            "model of its own. Pass only the positive class's column, as in model.predict_proba(X)[:, 1], or "
            "the matrix in a dict, as in {'model': model.predict_proba(X)}.",
            SkbootWarning,
        )
    return whole


def apparent_classes(data: Predictions) -> Labels | None:
    """The classes of y, if it has two values or every prediction is one of its labels."""
    truth = pd.Series(data.truth)
    if _has_fractions(truth) or truth.dtype.kind in "mM":
        return None
    labelled = isinstance(truth.iloc[0], str) or all(
        column.ndim > 1 or column.isin(truth).all() for column in columns_of(data).values()
    )
    return code_labels(truth, "y") if truth.nunique() == 2 or labelled else None


def _has_fractions(column: pd.Series) -> bool:
    values = column.unique().tolist()
    return any(isinstance(value, Real) and not float(value).is_integer() for value in values)


def _refuse_infinite(values: np.ndarray, name: str) -> None:
    if values.dtype.kind == "f" and np.isinf(values).any():
        raise InvalidDataError(f"{name} contains infinite values (inf). Replace them with finite ones.")
