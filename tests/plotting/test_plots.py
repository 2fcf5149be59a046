import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from scipy import stats

from skboot import (
    BanksResampler,
    Bootstrap,
    BootstrapTest,
    CumulativeIncidence,
    EfronResampler,
    MetricBootstrap,
    MultiSampleTest,
    PermutationTest,
    QuantileTest,
    SurvivalCurve,
    TwoSampleTest,
    UnimodalityTest,
)
from skboot.plotting import (
    plot_diagnostics,
    plot_error_rates,
    plot_forest,
    plot_power,
    plot_replicates,
    plot_survival,
)
from skboot.simulation import Scenario, power_curve

pytestmark = pytest.mark.filterwarnings("ignore::skboot.exceptions.SkbootWarning")


def vertical_lines(ax):
    return [segment[0, 0] for collection in ax.collections for segment in collection.get_segments()]


def legend(ax):
    return " | ".join(text.get_text() for text in ax.get_legend().get_texts())


def test_replicates_show_estimate_limits_and_null(flow):
    test, ax = QuantileTest(null_value=20_000, random_state=0).fit(flow), plt.subplots()[1]
    assert test.plot(ax=ax) is ax
    assert vertical_lines(ax) == [5370, *test.confidence_interval(), 20_000]
    assert ax.get_xlim()[1] > 20_000
    assert sum(bar.get_height() for bar in ax.patches) == pytest.approx(9999, abs=5)


def test_infinite_values_are_said_and_not_drawn():
    ax = plot_replicates(QuantileTest(random_state=0).fit([2, 4, 6, 8, 10], event=[1, 0, 0, 0, 0]))
    assert "estimate ∞" in legend(ax) and "off the scale" in legend(ax)
    assert np.isfinite(vertical_lines(ax)).all()


@pytest.mark.parametrize(
    "fit",
    [
        lambda: Bootstrap().fit([0.1] * 5),
        lambda: Bootstrap().fit([1e9 + 0.5, 1e9, 1e9 + 0.25]),
        lambda: QuantileTest().fit(range(1, 99), event=np.arange(98) == 0),
        lambda: Bootstrap("median").fit(pd.Series(pd.to_timedelta([1, 4, 5, 9], "D"), name="$x_$y")),
        lambda: PermutationTest().fit([1, 2, 3, 5], [0, 0, 1, 1]),
        lambda: UnimodalityTest(n_resamples=99).fit([1, 2, 3, 9, 10]),
    ],
)
@pytest.mark.parametrize("plot", [plot_replicates, plot_forest])
def test_awkward_results_render(fit, plot):
    ax = plot(fit())
    ax.figure.canvas.draw()
    assert np.isfinite(ax.get_xlim()).all() and ax.get_xlabel()


def test_forest_of_many_columns(rng):
    X = pd.DataFrame(rng.normal(size=(20, 200))).add_prefix("a rather long name for column number ")
    test = BootstrapTest(n_resamples=199, random_state=0).fit(X)
    ax = test.plot()
    bars = np.array(ax.collections[0].get_segments())[..., 0]
    np.testing.assert_allclose(bars.T, test.confidence_interval())
    labels = [label.get_text() for label in ax.get_yticklabels()]
    assert len(set(labels)) == len(labels) <= 66
    assert vertical_lines(plot_replicates(test, X.columns[7]))[0] == test.score()[7]
    with pytest.raises(ValueError, match="hypothesis must be"):
        plot_replicates(test)


@pytest.mark.parametrize(("resampler", "smoothed"), [(None, 0), (BanksResampler(), 1), (EfronResampler(), 0)])
def test_survival_curves_are_lifelines(resampler, smoothed, trial):
    test = TwoSampleTest(resampler=resampler, n_resamples=99).fit(
        trial["t"], trial["Rx"], event=trial["status"]
    )
    ax = plot_survival(test)
    heights = dict(ax.lines[0].get_xydata())
    assert list(heights.values()) == pytest.approx(test.kaplan_meier_[0].predict(list(heights)).tolist())
    assert legend(ax).count("smoothed") == smoothed


def test_the_survival_figure_shows_the_numbers_of_the_summary(trial):
    curve = SurvivalCurve("simultaneous", n_resamples=199).fit(trial["t"], trial["Rx"], event=trial["status"])
    ax, table = curve.plot(times=[0, 10, 20]), curve.summary([0, 10, 20])
    assert legend(ax).count("95% simultaneous band") == 1 and ax.get_xticks().tolist() == [0, 10, 20]
    assert [text.get_text() for text in ax.texts] == [
        "Number at risk",
        "0",
        "21",
        "15",
        "8",
        "1",
        "21",
        "8",
        "2",
    ]
    assert set(ax.lines[1].get_xdata()) == set(trial["t"][trial["status"] == 0])
    band, (low, high) = ax.collections[1].get_paths()[0], table.iloc[4][["low", "high"]]
    inside = band.contains_points([(10.5, y) for y in (low - 0.001, low + 0.001, high - 0.001, high + 0.001)])
    assert inside.tolist() == [False, True, True, False]
    ax.figure.draw_without_rendering()
    assert all(ax.figure.bbox.contains(*text.get_window_extent().min) for text in ax.texts)
    assert not curve.plot(at_risk=False).texts


def test_incidences_rise_and_clusters_have_no_band(trial):
    result = Bootstrap(CumulativeIncidence(35), interval="percentile", n_resamples=99)
    result.fit(trial["t"], event=trial["status"] * (1 + np.arange(42) % 2), groups=np.arange(42) // 2)
    ax = plot_survival(result)
    assert ax.lines[0].get_ydata()[[0, -1]] == pytest.approx([0, result.score()]) and not ax.collections


def test_diagnostics(hours, trial):
    result = Bootstrap(interval="percentile", n_resamples=999, random_state=0).fit(hours)
    before = result.summary()
    panels = plot_diagnostics(result)
    assert len(panels) == 5 and stats.pearsonr(*panels[3].lines[0].get_xydata().T).statistic > 0.6
    assert result.summary().equals(before)
    ax = plt.subplots()[1]
    assert plot_diagnostics(QuantileTest().fit(trial["t"], event=trial["status"]), ax=ax) is ax
    assert all(panel.has_data() for panel in ax.child_axes)


def test_rates_and_power():
    tests = {"mean": BootstrapTest(n_resamples=39), "median": QuantileTest(n_resamples=39)}
    table = power_curve(
        tests, lambda e: Scenario(stats.norm(e)), [0, 1], [10, 20], 10, [0.1, 0.05], random_state=0
    )
    ax = plot_power(table, 0.1)
    assert "median, n = 20" in legend(ax)
    assert list(ax.lines[0].get_ydata()) == list(
        table.query("test == 'mean' and n == 10 and level == 0.1")["rate"]
    )
    assert legend(plot_error_rates(table.query("effect == 0"))) == "nominal 0.05 | mean | median"
    with pytest.raises(ValueError, match="level must be one of"):
        plot_power(table, 0.2)


def test_a_forest_says_what_its_p_values_are_adjusted_for(rng):
    X, y, options = rng.normal(size=(30, 3)), np.arange(30) % 3, {"n_resamples": 199, "random_state": 0}

    def title(estimator):
        return " ".join(plot_forest(estimator).get_title().split())

    models = MetricBootstrap("mean_absolute_error", **options).fit(X, y)
    assert " ".join(models.plot().get_title().split()).endswith(", adjusted")
    assert title(MultiSampleTest("mean", **options).fit(X[:, 0], y)).endswith(", adjusted")
    assert title(MultiSampleTest("mean", **options).fit(X, y)).endswith(", adjusted for the groups only")
    assert title(TwoSampleTest("mean", **options).fit(X, y > 0)).endswith(", unadjusted")
