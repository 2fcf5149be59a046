"""The mean time between failures, under two parametric models and under none."""

from scipy import stats

from skboot import Bootstrap, EfronResampler, ParametricResampler
from skboot.datasets import load_air_conditioning

models = {
    "exponential": ParametricResampler(stats.expon, fixed={"loc": 0}),
    "gamma": ParametricResampler(stats.gamma, fixed={"loc": 0}),
    "non-parametric": EfronResampler(),
}
for name, resampler in models.items():
    result = Bootstrap("mean", resampler=resampler, random_state=0).fit(load_air_conditioning())
    print(f"{name}: mean {result.score():.1f} hours, standard error {result.standard_error_:.1f}")
    for method in ("normal", "studentized"):
        low, high = result.confidence_interval(method=method)
        print(f"  {method} interval ({low:.1f}, {high:.1f})")
