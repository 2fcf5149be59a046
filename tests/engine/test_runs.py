import numpy as np
import pytest

from skboot import (
    BanksResampler,
    BetaProductResampler,
    Bootstrap,
    KernelResampler,
    QuantileTest,
    SurvivalAt,
    TwoSampleTest,
)
from skboot._engine import runs

RATINGS, ARM = np.repeat([1.0, 2, 3, 4, 5], [3, 5, 7, 6, 3]), np.arange(24) % 2


@pytest.mark.parametrize(
    ("estimator", "y", "expected"),
    [
        (QuantileTest(), None, 1),
        (Bootstrap(SurvivalAt(2.5), resampler=BetaProductResampler(), interval="outward"), None, 1),
        (TwoSampleTest(), ARM, 2),
        (TwoSampleTest("mean", resampler=BanksResampler(), interval="basic"), ARM, 2),
        (TwoSampleTest("spearman", resampler=KernelResampler(), interval="basic"), ARM, 2),
    ],
)
def test_each_sample_is_resampled_once(estimator, y, expected, monkeypatch):
    sizes, replicate = [], runs.replicate

    def counted(resampler, statistic, plan, size=None):
        sizes.append(size)
        return replicate(resampler, statistic, plan, size)

    monkeypatch.setattr(runs, "replicate", counted)
    paired = getattr(estimator, "statistic", None) == "spearman"
    X = np.column_stack([RATINGS, np.arange(24) * 7 % 11]) if paired else RATINGS
    estimator.set_params(n_resamples=199, random_state=0).fit(X, y).summary()
    assert sizes.count(None) == expected  # the others are the large resamples that give the centre


def test_columns_share_one_progress_bar(capsys, rng):
    fitted = QuantileTest(n_resamples=39, verbose=1).fit(rng.normal(size=(12, 3)))
    fitted.confidence_interval(method="studentized")
    shown = capsys.readouterr().err
    assert "3/3" in shown and "resamples" not in shown
