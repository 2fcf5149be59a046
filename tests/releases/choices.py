"""A call on each side of every threshold and branch by which a method is chosen.

They use public names alone, and run on aec4178 and later. tests/rules compares their results with those that
aec4178 gave, and the guard of releases stores them.
"""

import numpy as np
import pandas as pd
from lifelines import CoxPHFitter
from sklearn.linear_model import Lasso, LinearRegression, LogisticRegression, PoissonRegressor, Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import skboot as sk


class EveryOtherRow(sk.resamplers.RowResampler):
    """A user's scheme for dependent rows."""

    independent_rows = False

    def draw_rows(self, rng, n_rows, n_resamples, size):
        starts = rng.integers(n_rows, size=(n_resamples, size))
        return (starts[:, np.arange(size) // 2] + 2 * (np.arange(size) % 2)) % n_rows


class Jitter(sk.resamplers.Resampler):
    def prepare(self, sample):
        self.values_ = sample.values[:, 0]

    def draw(self, rng, n_resamples, size):
        return rng.choice(self.values_, (n_resamples, size)) + rng.normal(0, 0.1, (n_resamples, size))


class Midhinge(sk.statistics.Statistic):
    def compute(self, values):
        return np.quantile(values, [0.25, 0.75], axis=1).mean(axis=0)


class Halves(sk.intervals.Interval):
    def limits(self, replicates, tail):
        low, high = np.quantile(replicates.values, [tail, 1 - tail])
        return replicates.estimate - (high - low) / 2, replicates.estimate + (high - low) / 2


def root_mean_square(x):
    return float(np.sqrt(np.mean(np.asarray(x) ** 2)))


def share_above_one(x):
    return float(np.mean(np.asarray(x) > 1))


def largest_error(y_true, y_pred):
    return float(np.quantile(np.abs(y_true - y_pred), 0.8))


def first_prediction(model, X, y):
    return model.predict(X[:1])


def sample(n=40, distinct=None, censored=False, columns=None, **labels):
    """Skewed values. Each of `labels` is the number of its levels, or their sizes, or the labels."""
    rng = np.random.default_rng(n)
    data = {"X": rng.lognormal(0, 0.7, n if columns is None else (n, columns))}
    if columns:
        data["X"] += data["X"][:, :1] * (np.arange(columns) > 0)
    if censored:
        data["event"] = np.arange(n) // 2 % 4 != 1
    if distinct:
        rows = data.get("event", slice(None))
        data["X"][rows] = (1 + rng.permutation(len(data["X"][rows])) % distinct) / distinct * 3
    for name, levels in labels.items():
        if isinstance(levels, int):
            levels = np.arange(n) % levels
        data[name] = np.repeat(np.arange(len(levels)), levels) if isinstance(levels, tuple) else levels
    return data


def outcomes(n=40, **options):
    data = sample(n, **options)
    return data | {"X": (data["X"] > np.median(data["X"], axis=0)) * 1.0}


def in_cells(*cells):
    """Two groups, with these sizes in each stratum."""
    codes = np.repeat(np.arange(2 * len(cells)), np.ravel(cells))
    return sample(len(codes), y=codes % 2, strata=codes // 2)


def regression(n=40, columns=2, classes=False, **labels):
    data, rng = sample(n, columns=columns, **labels), np.random.default_rng(1)
    y = data["X"][:, 0] + rng.normal(size=n)
    return data | {"y": y > np.median(y) if classes else y}


def predictions(kind, n=40, **labels):
    rng = np.random.default_rng(2)
    truth = rng.normal(size=n)
    X = truth[:, None] + rng.normal(size=(n, 3)) * [0.6, 1, 1.5]
    X, y = {
        "labels": (X > 0, truth > 0),
        "classes": (np.digitize(X, [-0.5, 0.5]), np.digitize(truth, [-0.5, 0.5])),
        "scores": (1 / (1 + np.exp(-X)), truth > 0),
        "values": (X, np.exp(truth / 2)),
    }[kind]
    return sample(n, **labels) | {"X": pd.DataFrame(X, columns=list("abc")), "y": y}


def seeded(kind):
    return lambda *given, **options: kind(*given, **{"n_resamples": 199, "random_state": 0} | options)


one, two, paired, many = map(seeded, (sk.BootstrapTest, sk.TwoSampleTest, sk.PairedTest, sk.MultiSampleTest))
model, metric, log_rank = map(seeded, (sk.ModelBootstrap, sk.MetricBootstrap, sk.LogRankTest))
shuffled, curve = map(seeded, (sk.PermutationTest, sk.SurvivalCurve))


def adjusted(*given, **options):
    return two(*given, adjust_for_strata=True, **options)


def refits(*given, **options):
    return model(*given, n_resamples=39, **options)


EFRON, BANKS, KERNEL = sk.EfronResampler(), sk.BanksResampler(), sk.KernelResampler()
BAYES, BLOCKS, DEPENDENT = sk.BayesianResampler(), sk.BlockResampler("moving", 3), EveryOtherRow()
ALIVE, AREA, INCIDENCE = sk.SurvivalAt(1.0), sk.RestrictedMean(1.5), sk.CumulativeIncidence(1.0)
GUESSED = sk.Quantile(0.5, not_reached="last_event")
PLAIN, CENSORED, PAIRS = sample(), sample(censored=True), sample(columns=2)
TWO, TRIAL, THREE = sample(y=(17, 23)), sample(censored=True, y=2), sample(y=3)
CAUSES = {"event": np.arange(40) // 2 % 3}
ENTRY = {"entry": TRIAL["X"] * (np.arange(40) % 3) / 5}
NESTED, CROSSED = {"y": 2, "groups": 10}, {"y": 2, "strata": 5}
SEPARATED = {"X": np.arange(30.0)[:, None], "y": (np.arange(30) > 14) ^ np.isin(np.arange(30), [9, 20])}

# Each is (an unfitted estimator, the arguments of its fit).
CALLS = {
    "mean": (one("mean", 1), PLAIN),
    "mean, clusters": (one("mean", 1), sample(groups=10)),
    "mean, clusters of one row": (one("mean", 1), sample(groups=40)),
    "mean, strata": (one("mean", 1), sample(strata=2)),
    "mean, one stratum": (one("mean", 1), sample(strata=1)),
    "mean of zeros and ones": (one("mean", 0.3), outcomes()),
    "mean of zeros and ones, and another": (
        one("mean", 0.3),
        {"X": np.column_stack([outcomes()["X"], PLAIN["X"]])},
    ),
    "share, clusters": (one("proportion", 0.3), outcomes(groups=10)),
    "share, strata": (one("proportion", 0.3), outcomes(strata=4)),
    "variance": (one("var", 1), PLAIN),
    "variance, strata": (one("std", 1), sample(strata=4)),
    "variance, clusters": (one("var", 1), sample(groups=10)),
    "median": (one("median", 1), PLAIN),
    "median, 30 distinct of 40": (one("median", 1), sample(distinct=30)),
    "median, 31 distinct of 40": (one("median", 1), sample(distinct=31)),
    "median, clusters": (one("median", 1), sample(groups=10)),
    "quantile beyond the data": (one(sk.Quantile(0.95), 1), PLAIN),
    "censored median": (one("median", 1), CENSORED),
    "censored median, 10 distinct of 30": (one("median", 1), sample(censored=True, distinct=10)),
    "censored median, 11 distinct of 30": (one("median", 1), sample(censored=True, distinct=11)),
    "censored median, strata": (one("median", 1), sample(censored=True, strata=3)),
    "censored median, clusters": (one("median", 1), sample(censored=True, groups=10)),
    "censored median, entry": (one("median", 1), CENSORED | ENTRY),
    "censored median, assumed ending": (one(GUESSED, 1), CENSORED),
    "tied median, assumed ending": (one(GUESSED, 1), sample(censored=True, distinct=10)),
    "median, clusters, assumed ending": (one(GUESSED, 1), sample(censored=True, groups=10)),
    "survival": (one(ALIVE, 0.4), CENSORED),
    "survival before any event": (one(sk.SurvivalAt(0.01), 0.9), CENSORED),
    "survival, clusters": (one(ALIVE, 0.4), sample(censored=True, groups=10)),
    "restricted mean": (one(AREA, 1), CENSORED),
    "restricted mean, strata": (one(AREA, 1), sample(censored=True, strata=3)),
    "incidence": (one(INCIDENCE, 0.3), PLAIN | CAUSES),
    "pearson": (one("pearson"), PAIRS),
    "pearson, clusters": (one("pearson"), sample(columns=2, groups=10)),
    "spearman of 9": (one("spearman"), sample(9, columns=2)),
    "spearman of 10": (one("spearman"), sample(10, columns=2)),
    "spearman of 9, strata": (one("spearman"), sample(9, columns=2, strata=2)),
    "perfect kendall": (one("kendall"), {"X": np.column_stack([PLAIN["X"], PLAIN["X"] ** 2])}),
    "function": (one(root_mean_square, 1), PLAIN),
    "function, clusters": (one(root_mean_square, 1), sample(groups=10)),
    "function, 8 strata of 40": (one(root_mean_square, 1), sample(strata=8)),
    "function, 8 strata of 41": (one(root_mean_square, 1), sample(41, strata=8)),
    "function that is a share": (one(share_above_one, 0.3), PLAIN),
    "own statistic and resampler": (one(Midhinge(), 1, resampler=Jitter()), PLAIN),
    "own interval": (one("mean", 1, interval=Halves("log")), PLAIN),
    "series, mean": (one("mean", 1, resampler=BLOCKS), PLAIN),
    "series, variance": (one("var", 1, resampler=BLOCKS), PLAIN),
    "series, median": (one("median", 1, resampler=BLOCKS), PLAIN),
    "series, share": (one("mean", 0.3, resampler=BLOCKS), outcomes()),
    "series, spearman": (one("spearman", resampler=BLOCKS), PAIRS),
    "series, function": (one(root_mean_square, 1, resampler=BLOCKS), PLAIN),
    "two series": (two("var", resampler=BLOCKS), TWO),
    "dependent rows, mean": (one("mean", 1, resampler=DEPENDENT), PLAIN),
    "dependent rows, variance": (one("var", 1, resampler=DEPENDENT), PLAIN),
    "dependent rows, pearson": (one("pearson", resampler=DEPENDENT), PAIRS),
    "dependent rows, two means": (two("mean", resampler=DEPENDENT), TWO),
    "kernel, mean": (one("mean", 1, resampler=KERNEL), PLAIN),
    "kernel, variance": (one("var", 1, resampler=KERNEL), PLAIN),
    "kernel, function": (one(root_mean_square, 1, resampler=KERNEL), PLAIN),
    "Banks, mean": (one("mean", 1, resampler=BANKS), PLAIN),
    "Banks, variance": (one("var", 1, resampler=BANKS), PLAIN),
    "Banks, tied censored median": (one("median", 1, resampler=BANKS), sample(censored=True, distinct=10)),
    "Efron, median": (one("median", 1, resampler=EFRON), PLAIN),
    "Efron, share": (one("proportion", 0.3, resampler=EFRON), outcomes()),
    "Efron, pearson": (one("pearson", resampler=EFRON), PAIRS),
    "Efron, restricted mean": (one(AREA, 1, resampler=EFRON), CENSORED),
    "Efron, two medians": (two(resampler=EFRON), TWO),
    "Bayesian, survival, clusters": (one(ALIVE, 0.4, resampler=BAYES), sample(censored=True, groups=10)),
    "Bayesian, variance, strata": (one("var", 1, resampler=BAYES), sample(strata=4)),
    "two means": (two("mean"), TWO),
    "two means, equal sizes": (two("mean"), sample(y=2)),
    "two means, one-sided ratio": (two("mean", contrast="ratio", alternative="less"), TWO),
    "two means, 91 arrangements": (two("mean"), sample(14, y=(2, 12))),
    "two means, 105 arrangements": (two("mean"), sample(15, y=(2, 13))),
    "two means, 99 arrangements": (adjusted("mean"), in_cells((1, 2), (2, 1), (1, 10))),
    "two means, 102 arrangements": (adjusted("mean"), in_cells((1, 2), (33, 1))),
    "two means, one stratum": (two("mean"), sample(y=2, strata=1)),
    "two means, strata": (two("mean"), sample(**CROSSED)),
    "two means, ratio, strata": (two("mean", contrast="ratio"), sample(**CROSSED)),
    "two means, clusters": (two("mean"), sample(**NESTED)),
    "two means, one-sided, clusters": (two("mean", alternative="greater"), sample(**NESTED)),
    "two means, pooled": (two("mean", pooled=True), TWO),
    "two shares": (two("proportion"), outcomes(y=2)),
    "two shares, adjusted": (adjusted("mean"), outcomes(**CROSSED)),
    "two shares, clusters": (two("mean", contrast="ratio"), outcomes(**NESTED)),
    "two variances, ratio": (two("var", contrast="ratio"), TWO),
    "two variances, one-sided ratio": (two("var", contrast="ratio", alternative="less"), TWO),
    "two variances, adjusted": (adjusted("var"), sample(**CROSSED)),
    "two medians": (two(), TWO),
    "two medians, few rows": (two(), sample(8, y=2)),
    "two medians, 5 distinct of 12": (two(), sample(12, distinct=5, y=2)),
    "two medians, 6 distinct of 12": (two(), sample(12, distinct=6, y=2)),
    "two medians, 10 distinct of 30": (two(), sample(30, distinct=10, y=2)),
    "two medians, 11 distinct of 30": (two(), sample(30, distinct=11, y=2)),
    "two constant medians": (two(), {"X": np.full(6, 5.0), "y": np.arange(6) % 2}),
    "two medians, adjusted": (adjusted(), sample(**CROSSED)),
    "two medians, strata": (two(), sample(**CROSSED)),
    "two medians, clusters": (two(), sample(**NESTED)),
    "two maxima": (two(sk.Quantile(1.0)), TWO),
    "two tied maxima": (two(sk.Quantile(1.0)), sample(distinct=5, y=2)),
    "two censored medians": (two(), TRIAL),
    "two censored medians, entry": (two(), TRIAL | ENTRY),
    "two censored medians, clusters": (two(), sample(censored=True, **NESTED)),
    "two survivals": (two(ALIVE), TRIAL),
    "two restricted means": (two(AREA), TRIAL),
    "two incidences": (two(INCIDENCE), TWO | CAUSES),
    "superiority": (two("superiority"), TWO),
    "superiority, adjusted": (adjusted("superiority"), sample(**CROSSED)),
    "superiority, clusters": (two("superiority"), sample(**NESTED)),
    "Hedges' g": (two("mean", contrast="standardized"), TWO),
    "Hedges' g, adjusted": (adjusted("mean", contrast="standardized"), sample(**CROSSED)),
    "two pearsons": (two("pearson"), sample(columns=2, y=2)),
    "two spearmans": (two("spearman"), sample(columns=2, y=2)),
    "two spearmans, clusters": (two("spearman"), sample(columns=2, **NESTED)),
    "two functions": (two(root_mean_square), TWO),
    "two medians, permuted by name": (two(resampler=EFRON, interval="permutation"), sample(8, y=2)),
    "pairs": (paired(), PAIRS),
    "6 pairs": (paired(), sample(6, columns=2)),
    "7 pairs": (paired(), sample(7, columns=2)),
    "pairs, ratio": (paired(contrast="ratio"), PAIRS),
    "pairs, clusters": (paired(), sample(columns=2, groups=10)),
    "pairs, strata": (paired(), sample(columns=2, strata=4)),
    "paired median": (paired("median"), PAIRS),
    "paired shares": (paired(), outcomes(columns=2)),
    "paired shares, strata": (paired(), outcomes(columns=2, strata=4)),
    "paired shares, clusters": (paired(), outcomes(columns=2, groups=10)),
    "three means": (many("mean"), THREE),
    "three means of two columns": (many("mean", reference=1), sample(columns=2, y=3)),
    "three means, one-sided": (many("mean", alternative="greater"), THREE),
    "three means, 4 rows in one": (many("mean"), sample(y=(4, 18, 18))),
    "three means, 5 rows in one": (many("mean"), sample(y=(5, 17, 18))),
    "three means, 90 arrangements": (many("mean"), sample(6, y=3)),
    "three means, clusters": (many("mean"), sample(y=3, groups=12)),
    "three means, kernel": (many("mean", resampler=KERNEL), THREE),
    "three medians": (many(), THREE),
    "three constant medians": (many(), {"X": THREE["y"] * 1.0, "y": THREE["y"]}),
    "three shares": (many("proportion"), outcomes(y=3)),
    "three superiorities": (many("superiority"), THREE),
    "three superiorities, Bayesian": (many("superiority", resampler=BAYES), THREE),
    "three variances": (many("var"), THREE),
    "three incidences, one without events": (
        many(INCIDENCE),
        THREE | {"event": np.where(THREE["y"] == 0, 2, CAUSES["event"])},
    ),
    "several groups that are two": (many("mean"), TWO),
    "log-rank": (log_rank(), TRIAL),
    "log-rank, exact": (log_rank(alternative="greater"), sample(8, censored=True, y=2)),
    "log-rank, weighted, strata": (log_rank([0, 1], [1, 0]), sample(censored=True, y=3, strata=2) | ENTRY),
    "log-rank, clusters": (log_rank(), sample(censored=True, **NESTED)),
    "shuffled clusters": (shuffled(), sample(**NESTED)),
    "shuffled within pairs": (shuffled(), sample(14, y=2, strata=7)),
    "curves": (curve(), TRIAL),
    "curve, simultaneous": (curve("simultaneous"), CENSORED | ENTRY),
    "least squares": (model(LinearRegression()), regression()),
    "least squares, clusters": (model(LinearRegression()), regression(groups=10)),
    "least squares, strata": (model(LinearRegression()), regression(strata=2)),
    "least squares, wild": (model(LinearRegression(), "wild"), regression()),
    "least squares, residuals": (model(LinearRegression(), "residual"), regression()),
    "least squares, series": (model(LinearRegression(), resampler=BLOCKS), regression()),
    "least squares, scaled": (refits(make_pipeline(StandardScaler(), LinearRegression())), regression()),
    "least squares, no residuals": (model(LinearRegression()), regression(4, 3)),
    "least squares, a function": (refits(LinearRegression(), statistic=first_prediction), regression()),
    "ridge, 5 columns of 12 rows": (model(Ridge()), regression(12, 5)),
    "ridge, 5 columns of 11 rows": (model(Ridge()), regression(11, 5)),
    "lasso": (refits(Lasso(0.1)), regression()),
    "logistic": (refits(LogisticRegression()), regression(classes=True)),
    "logistic, no penalty": (refits(LogisticRegression(C=np.inf)), regression(classes=True)),
    "logistic, nearly separated": (refits(LogisticRegression(C=1000)), SEPARATED),
    "Poisson, a level of zeros": (
        refits(PoissonRegressor(alpha=0, tol=1e-10)),
        {"X": (np.arange(40) < 6)[:, None] * 1.0, "y": np.r_[[0] * 4, 1, 1, np.arange(34) % 4]},
    ),
    "Cox": (model(CoxPHFitter(), n_resamples=5), {"X": PAIRS["X"][::-1, :1]} | {"y": TRIAL["X"]}),
    "accuracy": (metric("accuracy"), predictions("labels")),
    "accuracy, clusters": (metric("accuracy"), predictions("labels", groups=10)),
    "recall, strata": (metric("recall"), predictions("labels", strata=2)),
    "precision": (metric("precision", "b"), predictions("labels")),
    "f1": (metric("f1"), predictions("labels")),
    "macro recall": (metric("recall"), predictions("classes")),
    "auc": (metric(), predictions("scores")),
    "auc, named interval": (metric(interval="basic"), predictions("scores")),
    "average precision": (metric("average_precision"), predictions("scores", groups=10)),
    "concordance": (metric("concordance"), predictions("values", censored=True)),
    "log loss": (metric("log_loss"), predictions("scores")),
    "absolute error, one-sided": (metric("mean_absolute_error", alternative="less"), predictions("values")),
    "r2, clusters": (metric("r2"), predictions("values", groups=10)),
    "own metric": (metric(largest_error), predictions("values")),
    "own metric, series": (metric(largest_error, resampler=BLOCKS), predictions("values")),
    "function that is a share, 500 rows in clusters": (one(share_above_one, 0.4), sample(500, groups=50)),
    "function that is a share, 501 rows in clusters": (one(share_above_one, 0.4), sample(501, groups=50)),
    "function that is a share, 501 rows": (one(share_above_one, 0.4), sample(501)),
    "two means, 2,000 rows": (two("mean"), sample(2000, y=2)),
    "two means, 2,001 rows": (two("mean"), sample(2001, y=2)),
    "two means, 499 in a group": (two("mean"), sample(2001, y=(499, 1502))),
    "two means, 500 in a group": (two("mean"), sample(2001, y=(500, 1501))),
    "two means, 499 in a group, ratio": (two("mean", contrast="ratio"), sample(2001, y=(499, 1502))),
    "two means, 499 in a group, adjusted": (adjusted("mean"), sample(2001, y=(499, 1502), strata=2)),
    "two means, 499 in a group, kernel": (two("mean", resampler=KERNEL), sample(2001, y=(499, 1502))),
    "two deciles, 999 in a group": (two(sk.Quantile(0.1)), sample(2001, y=(999, 1002))),
    "two deciles, 1,000 in a group": (two(sk.Quantile(0.1)), sample(2001, y=(1000, 1001))),
    "two tied medians, 2,001 rows": (two(), sample(2001, distinct=50, y=2)),
    "two censored medians, 2,001 rows": (two(), sample(2001, censored=True, y=2)),
    "2,000 pairs": (paired(), sample(2000, columns=2)),
    "2,001 pairs": (paired(), sample(2001, columns=2)),
    "three means, 2,000 rows": (many("mean"), sample(2000, y=3)),
    "three means, 2,001 rows": (many("mean"), sample(2001, y=3)),
    "three medians, 2,001 rows": (many(), sample(2001, y=3)),
}


def answers(fitted):
    """A row for each hypothesis and comparison, with the name of its interval, its limits and its p-value."""
    rows = [(r.interval or "", r.low, r.high, r.pvalue) for r in fitted.results_]
    if hasattr(fitted, "comparisons") and type(fitted).__name__ != "LogRankTest":  # no release has its pairs
        rows += [("", *row) for row in fitted.comparisons()[["low", "high", "pvalue"]].to_numpy()]
    table = pd.DataFrame(rows, columns=["interval", "low", "high", "pvalue"])
    return table.assign(resampler=type(fitted.resampler_).__name__)
