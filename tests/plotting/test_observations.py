"""The plots that show the data beside the effect."""

import re

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.text import Text

from skboot import BanksResampler, MultiSampleTest, PairedTest, PermutationTest, QuantileTest, TwoSampleTest
from skboot.plotting import plot_diagnostics, plot_forest, plot_replicates

pytestmark = pytest.mark.filterwarnings("ignore::skboot.exceptions.SkbootWarning")

X, ARM = np.random.default_rng(0).lognormal(size=24), np.tile(["a", "b"], 12)
FEW = {"n_resamples": 199, "random_state": 0}


def points(ax, group):
    return ax.collections[group].get_offsets()


def bars(ax):
    return np.array(ax.collections[0].get_segments())[..., 0]


def test_groups_show_their_observations_and_the_interval():
    test = TwoSampleTest("mean", **FEW).fit(X, ARM)
    data, effect = test.plot().figure.axes
    for group in (0, 1):
        assert points(data, group)[:, 1].tolist() == X[group::2].tolist()
        assert data.collections[2 + group].get_segments()[0][0, 1] == pytest.approx(X[group::2].mean())
    assert bars(effect)[0] == pytest.approx(test.confidence_interval())
    assert effect.texts[0].get_text().startswith(f"b - a\n{test.score():.4g} (")


def test_several_groups_show_every_comparison():
    test = MultiSampleTest(**FEW).fit(X, np.arange(24) % 3)
    data, effect = test.plot().figure.axes
    assert len(data.get_xticks()) == 3
    assert bars(effect) == pytest.approx(test.comparisons()[["low", "high"]].to_numpy())


def test_pairs_are_joined_whatever_the_order_of_the_rows(rng):
    table = pd.DataFrame({"x": X, "arm": ARM, "subject": np.arange(24) // 2}).iloc[rng.permutation(24)]
    ax = PairedTest(**FEW).fit(table, "arm", groups="subject").plot()
    assert {tuple(line.get_ydata()) for line in ax.lines} == set(map(tuple, X.reshape(12, 2)))


def test_censored_data_are_curves(trial):
    test = TwoSampleTest(**FEW).fit(trial["t"], trial["Rx"], event=trial["status"])
    data, effect = test.plot().figure.axes
    assert sum(line.get_drawstyle() == "steps-post" for line in data.lines) == 2
    assert bars(effect)[0, 1] == test.confidence_interval().high and len(effect.lines[0].get_xdata()) == 1


def test_ratios_have_log_axes():
    ratio, difference = (
        TwoSampleTest("mean", contrast=c, **FEW).fit(X, ARM) for c in ("ratio", "difference")
    )
    for test, scale in ((ratio, "log"), (difference, "linear")):
        axes = test.plot().figure.axes[1], plot_forest(test), plot_replicates(test), plot_diagnostics(test)[0]
        assert {ax.get_xscale() for ax in axes} == {scale}


def test_short_durations_have_ticks_in_their_own_unit():
    ax = TwoSampleTest(**FEW).fit(pd.to_timedelta(10 * X, "min"), ARM).plot()
    ticks = [float(label.get_text().removesuffix(" min")) for label in ax.get_yticklabels()]
    assert "days" not in ax.get_ylabel() and ticks == pytest.approx(1440 * ax.get_yticks())


def test_given_axes_are_split_and_their_neighbours_stay():
    figure, (ax, other) = plt.subplots(1, 2)
    place = other.get_position().bounds
    assert TwoSampleTest(**FEW).fit(X, ARM).plot(ax) is ax
    assert len(figure.axes) == 3 and other.get_position().bounds == place
    assert (
        ax.get_position().x1 < figure.axes[2].get_position().x0 < figure.axes[2].get_position().x1 < place[0]
    )


def test_large_groups_say_that_points_are_left_out(rng):
    ax = TwoSampleTest("mean", **FEW).fit(rng.normal(size=3000), np.arange(3000) % 2).plot()
    assert len(points(ax, 0)) == 500 and "At most 500" in ax.get_title()


@pytest.mark.filterwarnings("error::UserWarning", "ignore::skboot.exceptions.SkbootWarning")
@pytest.mark.parametrize(
    "fit",
    [
        lambda: TwoSampleTest("proportion", contrast="ratio", **FEW).fit((X > 1) & (ARM == "b"), ARM),
        lambda: TwoSampleTest(**FEW).fit(X, ARM, event=np.quantile(X, 0.2) > X),
        lambda: TwoSampleTest("mean", **FEW).fit(np.ones(24), ARM),
        lambda: TwoSampleTest(resampler=BanksResampler(), **FEW).fit(X, np.tile(["$_$" * 40, "x" * 99], 12)),
        lambda: TwoSampleTest(pooled=True, **FEW).fit(X, ARM),
        lambda: PermutationTest(**FEW).fit(X, ARM),
        lambda: QuantileTest([0.25, 0.9], **FEW).fit(X, event=X < 2),
    ],
)
def test_no_panel_is_empty_or_shows_nan_or_a_class(fit):
    figure = fit().plot().figure
    figure.draw_without_rendering()
    assert all(ax.has_data() for ax in figure.axes)
    assert not [t for t in figure.findobj(Text) if re.search(r"\bnan\b|Resampler|\w+Test", t.get_text())]


def test_zeros_and_ones_are_counted():
    ax = TwoSampleTest("proportion", **FEW).fit(np.arange(24) < 7, ARM).plot()
    assert [bar.get_height() for bar in ax.patches] == [4 / 12, 3 / 12]
    assert [text.get_text() for text in ax.texts] == ["4 of 12", "3 of 12"]
