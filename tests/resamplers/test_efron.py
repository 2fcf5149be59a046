import numpy as np
import pandas as pd
import pytest
from scipy import stats

from skboot import Bootstrap, EfronResampler, SurvivalAt
from skboot._common.seeds import as_seed, generator
from skboot.exceptions import UnreliableWarning


@pytest.mark.parametrize("n", [7, 500])
def test_counts_are_multinomial(n):
    counts = EfronResampler().fit(range(n)).as_counts(generator(as_seed(0)), 2000, n)
    assert (counts.sum(axis=1) == n).all()
    assert stats.chisquare(counts.sum(axis=0)).pvalue > 1e-3
    for width in (1, n // 3):
        assert counts[:, -width:].sum(axis=1).var() == pytest.approx(width * (1 - width / n), rel=0.12)


def test_shapes(law):
    assert EfronResampler().fit(law["gpa"]).sample(7).shape == (7, 15)
    assert EfronResampler().fit(law[["gpa"]]).sample(7, size=4).shape == (7, 4)
    assert EfronResampler().fit(law).sample(7).shape == (7, 15, 2)


def test_pairs_and_events_stay_with_their_rows(censored):
    times, event = censored
    drawn = EfronResampler(random_state=0).fit(times, event=event).sample(50)
    assert set(map(tuple, drawn.reshape(-1, 2))) == set(zip(times, event, strict=True))


def test_resamples_without_events_are_redrawn_and_counted():
    times, event = np.arange(1.0, 21), np.arange(20) == 4
    assert EfronResampler(random_state=0).fit(times, event=event).sample(500)[..., 1].any(axis=1).all()
    test = Bootstrap(SurvivalAt(9), resampler=EfronResampler(), random_state=0).fit(times, event=event)
    empty = 0.95**20
    assert test.n_redrawn_ == pytest.approx(9999 * empty / (1 - empty), rel=0.06)


def test_each_position_keeps_its_stratum():
    x, strata = np.array([1, 10, 2, 20, 3]), list("ababa")
    drawn = EfronResampler(random_state=0).fit(x, strata=strata).sample(100)
    assert set(drawn[:, ::2].ravel()) == {1, 2, 3}
    assert set(drawn[:, 1::2].ravel()) == {10, 20}


def test_lone_stratum_warns():
    with pytest.warns(UnreliableWarning, match="single row"):
        EfronResampler().fit([1, 2, 3], strata=[0, 0, 1])


def test_clusters_come_whole():
    frame = pd.DataFrame({"x": range(6), "ward": list("aabccc")})
    resampler = EfronResampler(random_state=0).fit(frame, groups="ward")
    for resample in resampler.iter_samples(30):
        assert list(resample.columns) == ["x", "ward"]
        counts = resample["x"].value_counts().reindex(range(6), fill_value=0).to_numpy()
        assert counts[0] == counts[1] and counts[3] == counts[4] == counts[5]
        assert counts[[0, 2, 3]].sum() == 3
    with pytest.raises(ValueError, match="iter_samples"):
        resampler.sample()


def test_cluster_standard_error_is_that_of_the_cluster_means(rng):
    x = rng.normal(size=(12, 1)) + 0.1 * rng.normal(size=(12, 5))
    result = Bootstrap(random_state=0).fit(x.ravel(), groups=np.repeat(range(12), 5))
    assert result.standard_error_ == pytest.approx(stats.sem(x.mean(axis=1), ddof=0), rel=0.03)
    by_means = Bootstrap(random_state=1).fit(x.mean(axis=1))
    assert result.confidence_interval() == pytest.approx(by_means.confidence_interval(), abs=0.04)


def test_iter_samples_matches_sample_and_keeps_dtypes(law):
    resampler = EfronResampler(random_state=0).fit(law)
    frames = list(resampler.iter_samples(3))
    np.testing.assert_array_equal(frames, resampler.sample(3))
    assert frames[0].dtypes.equals(law.dtypes)
