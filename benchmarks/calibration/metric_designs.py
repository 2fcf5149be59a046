"""The calibration study's designs for further metrics, and for matrices of class probabilities."""

import numpy as np
from model_designs import MORE_LABELS, any_size, classifiers, many_classes, metric_case, regressors
from populations import choose, log_uniform
from scenario import design
from scipy import special

FEWEST_ROWS = 50


@design(26)
def more_metrics(rng):
    metric = choose(
        rng, *MORE_LABELS, "matthews_corrcoef", *["calibration_slope"] * 3, *["root_mean_squared_error"] * 2
    )
    models = regressors if metric == "root_mean_squared_error" else classifiers
    if metric == "matthews_corrcoef" and rng.random() < 0.3:
        models = many_classes
    return metric_case(rng, metric, models, rng.random() < 0.1, FEWEST_ROWS)


def matrices(rng, metric):
    """Each model has a noisy signal for each class, and gives chances that may be too sure or not."""
    count = any_size(rng, 3, 10)
    shares = np.arange(1.0, count + 1) ** -rng.uniform(0, 1)
    shares /= shares.sum()
    gaps = rng.uniform(0.5, 3) * np.outer(
        [1, choose(rng, 1, rng.uniform(0.7, 1))], rng.uniform(0.7, 1.3, count)
    )
    sureness = choose(rng, 1, log_uniform(rng, 0.5, 2))

    def draw(rng, noise, own):
        y = np.minimum(np.cumsum(shares).searchsorted(special.ndtr(own)), count - 1)
        others = rng.standard_normal((len(y), 1, count)) * 0.8 + rng.standard_normal((len(y), 2, count)) * 0.6
        signals = np.where((y[:, None] == np.arange(count))[:, None], gaps + noise[..., None], others)
        odds = sureness * (gaps * (signals - gaps / 2) + np.log(shares))
        return {"X": special.softmax(odds, axis=2), "y": y}

    words = f"{count} classes of shares {shares[0]:.2g} to {shares[-1]:.2g}, gaps about {gaps.mean():.1f}"
    return draw, f"{words}, sureness {sureness:.1f}", shares[-1]


def chance_of_truth(y_true, chances):
    return chances[np.arange(len(y_true)), y_true].mean()


@design(24)
def metrics_of_matrices(rng):
    """A data set that lacks a class is refused, since the columns have no names."""
    metric = choose(rng, *["roc_auc"] * 3, *["average_precision", "log_loss", "brier"] * 2, chance_of_truth)
    return metric_case(rng, metric, matrices, rng.random() < 0.1, FEWEST_ROWS)
