import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
from joblib import parallel_config

from skboot import Bootstrap, CorrelationTest, EfronResampler, PermutationTest, QuantileTest, TwoSampleTest
from skboot.intervals import Studentized

rng = np.random.default_rng(0)
X, Y, EVENT = rng.exponential(size=(600, 3)), np.arange(600) % 2, rng.random(600) < 0.8
JOBS = {
    "values": (Bootstrap(), {"X": X[:, 0]}),
    "counts": (TwoSampleTest("mean"), {"X": X, "y": Y}),
    "curves": (QuantileTest(0.99), {"X": X[:, 0], "event": EVENT}),
    "columns": (QuantileTest(), {"X": X}),
    "kernel": (CorrelationTest(), {"X": X[:, :2]}),
    "callable": (Bootstrap(lambda x: x.mean(), n_resamples=499), {"X": X[:, 0]}),
    "inner": (Bootstrap("median", interval=Studentized(n_inner=5), n_resamples=299), {"X": X[:20, 0]}),
    "shuffles": (PermutationTest(), {"X": X[:, 0], "y": Y}),
}


@pytest.mark.filterwarnings("ignore::skboot.exceptions.NotReachedWarning")
@pytest.mark.parametrize("backend", ["loky", "threading"])
@pytest.mark.parametrize("name", JOBS)
def test_one_seed_gives_the_same_for_any_number_of_workers(name, backend):
    estimator, data = JOBS[name]
    alone = estimator.set_params(random_state=0, n_jobs=1).fit(**data)
    replicates, summary = alone.replicates_, alone.summary()
    with parallel_config(backend=backend):
        shared = estimator.set_params(n_jobs=2).fit(**data)
    assert np.array_equal(shared.replicates_, replicates)
    assert shared.summary().equals(summary)


def test_blocks_are_not_repeats_of_each_other():
    assert len(np.unique(Bootstrap(random_state=0).fit(X[:, 0]).replicates_)) == 9999


def test_resamplers_seed_serves_when_the_estimator_has_none():
    own = Bootstrap(resampler=EfronResampler(random_state=4)).fit(X[:9, 0])
    assert np.array_equal(own.replicates_, Bootstrap(random_state=4).fit(X[:9, 0]).replicates_)


def test_global_state_is_untouched():
    state = np.random.get_state()  # noqa: NPY002
    with np.errstate(divide="raise", invalid="raise", over="raise"):
        errors = np.geterr()
        test = TwoSampleTest().fit(X[:12, 0], Y[:12], event=EVENT[:12])
        test.summary(), test.kaplan_meier_
        assert np.geterr() == errors
    np.testing.assert_equal(np.random.get_state(), state)  # noqa: NPY002


def test_memory_does_not_grow_with_resamples_times_rows():
    x = rng.normal(size=10_000)
    tracemalloc.start()
    Bootstrap().fit(x).summary()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 50e6


def test_import_is_light():
    code = "import sys, skboot; print({'lifelines', 'matplotlib', 'dask', 'distributed'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
