"""Data and fits that cannot be validated, or whose results need a word of warning."""

from typing import Any

import numpy as np
import pandas as pd

from ..._common.warning import list_some, note, warn
from ..._data.batch import Batch
from ...exceptions import IncompatibleMethodError, InvalidDataError, SkbootWarning, UnreliableWarning
from .._checks import why_undefined
from .._metrics.metric import Metric
from .._model_data import ModelData
from .corrections import ValidationRun
from .judge import Judge
from .pipelines import Pipeline
from .refits import Refits


def warn_of_columns(data: ModelData) -> None:
    """Speak of a column that gives the answer away, and of one that the pipeline no longer gets."""
    X, names = data.X, data.features.names
    cells = X.to_numpy(object, na_value=None) if isinstance(X, pd.DataFrame) else X.reshape(data.n, -1)
    copies = [names[j] for j in np.flatnonzero((cells == data.response[:, None]).all(axis=0))]
    if copies and data.follow_up_times is None:  # a survival model refuses those itself
        warn(
            f"Column {copies[0]!r} of X is the same as y, so the score is too good. Leave it out.",
            SkbootWarning,
        )
    for name in (name for name in data.layout.named_for("strata") if name not in names):
        note(
            f"{name!r} names the strata, and so is no predictor. To keep it as one, pass strata=X[{name!r}]."
        )


def check_classes(judge: Judge, data: ModelData) -> None:
    if judge.needed is None:
        return
    holders = data.units_with(judge.needed)
    if holders.min() < 2:
        label = data.response[judge.needed.codes == holders.argmin()].tolist()[0]
        raise InvalidDataError(
            f"The class {label!r} is in only one {'row' if data.groups is None else 'cluster'}, which "
            f"cannot be both trained and tested on, and {judge.metric.name!r} needs it. Merge it with "
            "another class, leave it out, or use 'accuracy'."
        )


def check_apparent(judge: Judge, method: str) -> None:
    metric = judge.metric
    if method != "out_of_bag" and not np.isfinite(judge.apparent).all():
        raise IncompatibleMethodError(
            f"A pipeline has no finite {metric.name} on its own rows, so there is nothing to correct. Use "
            "method='out_of_bag'."
        )
    perfect = [model for model, fits in zip(metric.models, judge.fits_perfectly, strict=True) if fits]
    if perfect and method == "optimism":
        warn(
            f"{_who(perfect, metric)} its rows perfectly, and the optimism correction is then far too kind. "
            "Use method='out_of_bag'.",
            UnreliableWarning,
        )


def remark_on_kindness(judge: Judge, run: ValidationRun, method: str) -> None:
    """An estimate gives weight to the apparent score, even if that is only memory."""
    far = np.abs(run.estimate.value[:, 0] - run.left_out) > run.standard_error
    kind = [model for model, own in zip(judge.metric.models, far | judge.fits_perfectly, strict=True) if own]
    if kind and method != "out_of_bag":
        note(
            f"{_who(kind, judge.metric)} its own rows very closely, so its estimate is likely too kind. Go "
            "by the out-of-bag score. The limits and p-values allow for both."
        )


def _who(models: list[Any], metric: Metric) -> str:
    if len(metric.models) == 1:
        return "The pipeline fits"
    return f"{'Pipeline' if len(models) == 1 else 'Each of'} {list_some(models)} fits"


def cause_of_undefined(pipelines: list[Pipeline], refits: Refits, batch: Batch) -> str:
    """Why some refits have no score. If hardly any have one, that is an error."""
    failures = refits.unpacked(np.asarray(batch.unreached))[0, 0].sum(axis=1)
    worst = pipelines[int(failures.argmax())].refit
    cause = why_undefined(int(failures.max()), batch.value.shape[1], worst)
    if np.isnan(batch.value).mean(axis=1).max() > 0.8:
        raise InvalidDataError(
            f"Over 80% of the refits have no score on the rows that they leave out.{cause} If many classes "
            "are small, merge them, or use a metric that needs no particular class, such as 'accuracy'."
        )
    return cause or " The rows that those resamples leave out lack a class, or give the metric no value."
