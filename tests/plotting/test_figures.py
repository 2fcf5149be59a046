"""What a figure needs to be fit for a paper: whole labels, the true units, and axes that suit the numbers."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import skboot as sk
from skboot.datasets import load_law_school
from skboot.plotting import plot_error_rates, plot_forest, plot_power, plot_survival
from skboot.plotting._labels import in_natural_order, wrap

pytestmark = pytest.mark.filterwarnings("ignore::skboot.exceptions.SkbootWarning")

FEW, X = {"n_resamples": 199, "random_state": 0}, np.random.default_rng(0).lognormal(size=36)
WELLS = pd.DataFrame({"signal": X, "dose": np.tile(np.repeat(["2 uM", "10 uM", "0.5 uM"], 3), 4)})
WELLS["donor"] = np.arange(36) // 9


def ticks(ax, which="x"):
    return [tick.get_text() for tick in getattr(ax, f"get_{which}ticklabels")()]


def legend(ax):
    return [text.get_text() for text in (ax.get_legend().get_title(), *ax.get_legend().get_texts())]


@pytest.mark.parametrize(
    ("given", "drawn"),
    [
        (["0.5 uM", "10 uM", "2 uM", "none"], ["0.5 uM", "2 uM", "10 uM", "none"]),
        (["-20 C", "-80 C", "4 C"], ["-80 C", "-20 C", "4 C"]),
        (["day-10", "day-2"], ["day-2", "day-10"]),
        ([(1, "w10"), (1, "w2")], [(1, "w2"), (1, "w10")]),
        (["week 9", "week 10", "week 1"], ["week 9", "week 10", "week 1"]),
    ],
)
def test_natural_order_leaves_a_chosen_one_alone(given, drawn):
    assert in_natural_order(given) == drawn


def test_words_stay_whole_and_ticks_apart():
    names = ["casein", "horsebean", "linseed", "meatmeal", "soybean", "sunflower"]
    ax = sk.MultiSampleTest("mean", **FEW).fit(X, np.repeat(names, 6)).plot()
    assert [tick.split("\n")[0] for tick in ticks(ax)] == names and ax.get_xticklabels()[0].get_rotation()
    assert wrap("systolic_pressure at rest", 10, 3) == "systolic_\npressure\nat rest"


def test_replicates_lie_behind_their_unit_whose_conditions_are_joined():
    ax = sk.MultiSampleTest("mean", **FEW).fit("signal", "dose", groups="donor", data=WELLS).plot()
    assert ticks(ax) == [f"{dose} uM\nn = 4\n12 rows" for dose in (0.5, 2, 10)] and ax.get_xlabel() == "dose"
    means = WELLS.pivot_table("signal", "donor", "dose")[["0.5 uM", "2 uM", "10 uM"]].to_numpy()
    assert np.array([line.get_ydata() for line in ax.lines]) == pytest.approx(means)
    rows, units = ax.collections[:2]
    assert len(rows.get_offsets()) == 12 and rows.get_alpha() < units.get_alpha() / 3
    assert units.get_offsets()[:, 1].tolist() == pytest.approx(means[:, 0])


def test_cells_keep_their_own_estimates_when_they_are_put_in_order():
    frame = WELLS.assign(arm=np.where(WELLS["donor"] < 2, "_a", "b"))
    ax = sk.FactorialTest(**FEW).fit("signal", ["arm", "dose"], data=frame).plot()
    expected = frame.pivot_table("signal", "arm", "dose")[ticks(ax)].to_numpy()
    assert np.array([line.get_ydata() for line in ax.lines if line.get_marker() == "D"]) == pytest.approx(
        expected
    )
    assert ticks(ax) == ["0.5 uM", "2 uM", "10 uM"] and legend(ax) == ["arm", "_a", "b"]


def test_a_correlation_shows_its_pairs():
    law = load_law_school()
    ax = sk.CorrelationTest(**FEW).fit(law).plot()
    assert sorted(ax.collections[0].get_offsets().tolist()) == sorted(law.to_numpy().tolist())
    assert (ax.get_xlabel(), ax.get_ylabel(), len(ax.figure.axes)) == ("lsat", "gpa", 2)


def test_curves_name_their_variable_and_show_the_horizon():
    test = sk.MultiSampleTest(sk.RestrictedMean(1.5), **FEW).fit("signal", "dose", event=X < 3, data=WELLS)
    ax = test.plot()
    assert legend(ax)[:4] == ["dose", "0.5 uM", "2 uM", "10 uM"] and "restricted mean to 1.5" in legend(ax)
    assert [1.5, 1.5] in [list(line.get_xdata()) for line in ax.lines]


def test_only_the_last_stretch_of_a_subject_can_be_censored():
    rows = {"entry": [0, 1, 0, 2, 0, 0, 3], "event": [0, 1, 0, 0, 1, 0, 1], "groups": [0, 0, 1, 1, 2, 3, 3]}
    ax = sk.LogRankTest(**FEW).fit([1, 4, 2, 5, 6, 2.5, 7], list("aaabbbb"), **rows).plot()
    assert [time for line in ax.lines if line.get_marker() == "|" for time in line.get_xdata()] == [2.5, 5]


def test_the_table_at_risk_fits_a_figure_without_a_layout():
    figure, ax = plt.subplots()
    plot_survival(sk.SurvivalCurve(**FEW).fit("signal", "dose", event=X < 3, data=WELLS), ax=ax)
    assert len(ax.texts) > 9 and min(text.get_window_extent().y0 for text in ax.texts) > 0 < len(figure.axes)


def test_an_infinite_estimate_has_a_marker_at_the_edge():
    ax = plot_forest(sk.QuantileTest([0.2, 0.9], 1, **FEW).fit(X, event=X < 1.5))
    ((place, row),) = ax.collections[-1].get_offsets()
    assert row == 1 and X.max() < place < ax.get_xlim()[1]


def test_quantities_in_different_units_get_their_own_axes():
    frame = pd.DataFrame({"left": X, "income": 1e4 * X, "right": X + 1, "stay": pd.to_timedelta(X, "D")})
    panels = sk.Bootstrap("mean", **FEW).fit(frame).plot().figure.axes
    assert [ticks(ax, "y") for ax in panels] == [["left", "right"], ["income"], ["stay"]]
    chances = {"a": X / X.max(), "b": np.sqrt(X / X.max())}
    given = plt.figure().add_axes((0.2, 0.2, 0.6, 0.6))
    assert (
        sk.MetricBootstrap(["roc_auc", "brier"], **FEW).fit(chances, np.arange(36) % 2).plot(given) is given
    )
    assert [ax.get_xlabel().split()[0] for ax in given.figure.axes] == ["roc_auc", "brier"]


def test_a_least_pvalue_is_a_bound_in_every_plot():
    far = np.arange(36) // 18
    assert "p <= 0.005" in sk.LogRankTest(**FEW).fit(X + 99 * far, far, event=X < 9).plot().get_title()
    assert "p <= 0.01" in sk.BootstrapTest("mean", -50, **FEW).fit(X).plot().get_title()
    assert (
        "p <= 0.01"
        in sk.TwoSampleTest("mean", **FEW).fit(X + 99 * far, far).plot().figure.axes[1].texts[0].get_text()
    )


def test_labels_of_rates_are_kept_and_stay_text():
    table = pd.DataFrame(
        {"test": "_base", "level": 0.05, "rate": [0.1, 0.2], "standard_error": 0.01, "n": [10, 20]}
    )
    assert "_base" in legend(plot_error_rates(table))
    ax = plot_power(table.assign(effect=["$5 to $9", "$9_$"], n=10))
    ax.figure.canvas.draw()
    assert ticks(ax) == [r"\$5 to \$9", r"\$9_\$"]


def test_a_plot_says_what_is_one_sided_unadjusted_or_compared():
    arm, options = np.arange(36) % 2, {"null_value": -2, "alternative": "greater", "adjust_for_strata": True}
    data, effect = (
        sk.TwoSampleTest("mean", **options, **FEW).fit(X, arm, strata=WELLS["donor"]).plot().figure.axes
    )
    assert (data.get_title(), effect.get_title()) == ("Not adjusted for strata", "95% one-sided interval")
    assert "against -2" in effect.texts[0].get_text()
    ax = sk.MetricBootstrap(["mae", "r2"], **FEW).fit({"old": X + arm, "new": X - arm / 2}, X).plot()
    assert ax.get_xlabel() == "mae difference\nnew - old"


def test_many_groups_and_causes_are_each_named_once():
    ax = sk.SurvivalCurve(cause="all").fit("signal", "dose", event=np.arange(36) % 4, data=WELLS).plot()
    assert legend(ax)[1:7] == ["0.5 uM", "2 uM", "10 uM", "cause 1", "cause 2", "cause 3"]
