"""The power of the tests of two groups in fixed cases, beside other methods."""

import numpy as np
from scipy import stats
from tables import markdown

from skboot import TwoSampleTest
from skboot.simulation import Scenario, TwoSampleScenario, rejection_rates

N_DATASETS = 4000


class Welch:
    def fit(self, X, y):
        self.found = stats.ttest_ind(X[y == 0], X[y == 1], equal_var=False).pvalue

    def pvalue(self):
        return self.found


def rates(tests, first, second, sizes):
    table = rejection_rates(
        tests, TwoSampleScenario(first, second), [sizes], N_DATASETS, random_state=13, n_jobs=-1
    )
    return " / ".join(f"{rate:.3f}" for rate in table["rate"])


def lifetimes(scale, **censoring):
    return Scenario(stats.expon(scale=scale), **censoring)


if __name__ == "__main__":
    medians = {name: TwoSampleTest(interval=name, n_resamples=999) for name in ("auto", "percentile")}
    means = {"auto": TwoSampleTest("mean", n_resamples=999), "Welch": Welch()}
    shared = {"censoring": stats.expon(scale=np.sqrt(2.5))}  # this censors half of the two groups together
    half = {"censored_share": 0.5}
    cases = {
        "Normal, 10 and 10, 1.2 apart": (stats.norm(), stats.norm(1.2), 10),
        "Exponential, 30 and 30, 2.5 times as long; half of all censored": (
            lifetimes(1, **shared),
            lifetimes(2.5, **shared),
            30,
        ),
        "The same with half of each group censored": (lifetimes(1, **half), lifetimes(2.5, **half), 30),
    }
    print(
        markdown(
            ["Two medians", "Power, ours / the percentile interval's"],
            [[name, rates(medians, *case)] for name, case in cases.items()],
        )
    )
    rows = []
    for m, n in ((3, 3), (4, 4), (5, 5), (10, 10), (3, 7), (5, 20), (3, 12)):
        shift = 2.6 * np.sqrt(1 / m + 1 / n)
        rows.append(
            [f"{m} and {n}", *(rates(means, stats.norm(), stats.norm(s), (m, n)) for s in (0, shift))]
        )
    print(markdown(["Two normal means", "Level, ours / Welch's", "Power, ours / Welch's"], rows))
