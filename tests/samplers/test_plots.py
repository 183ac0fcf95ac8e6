import numpy as np
import pytest

import armillary as am
import stored_results
from armillary_samplers import plot_arrays, plot_corner, plot_trace


def result_of(names, problems=(), draws=300):
    priors = {name: am.Circular() for name in names}
    target = am.Posterior(am.LogLikelihood(lambda **x: 0.0, **priors)).target("numpy")
    z = np.random.default_rng(0).normal(0, 0.1, (2, draws, len(names))) * [1, 0.6][: len(names)]
    return target.result(z, problems=problems)


@pytest.mark.parametrize("plot", [plot_trace, plot_corner])
@pytest.mark.parametrize("names", [["only"], ["$\\bad{$", "b"]])
def test_names_stay_text_and_angles_are_not_cut(plot, names, tmp_path):
    figure = plot(result_of(names, problems=["R-hat is high."]))
    figure.savefig(tmp_path / "plot.png")
    assert figure.get_suptitle() == "NOT CONVERGED"
    (axes,) = figure.axes
    assert f"{names[0]}\n(deg)" in [text.get_text() for text in axes.texts]
    marks = axes.get_xticklabels() if plot is plot_corner else axes.get_yticklabels()
    degrees = [(float(mark.get_text()) + 180) % 360 - 180 for mark in marks]
    assert 0 in degrees
    assert 10 < np.ptp(degrees) < 40


def test_the_regions_of_a_corner_plot_hold_their_shares_where_the_marks_say():
    result = result_of(["x", "y"], draws=10_000)
    (axes,) = plot_corner(result).axes

    def placed(name, axis):
        marks = [
            (float(m.get_text()), at)
            for m, at in zip(axis.get_ticklabels(), axis.get_ticklocs(), strict=True)
        ]
        line = np.polyfit(*np.transpose([mark for mark in marks if mark[1] < 1]), 1)
        return np.polyval(line, result.unwrapped(name).ravel())

    points = np.column_stack([placed("x", axes.xaxis), placed("y", axes.yaxis)])
    shares = [path.contains_points(points).mean() for path in axes.collections[1].get_paths()]
    assert shares == pytest.approx([0.95, 0.68], abs=0.015)


def with_arrays():
    rng = np.random.default_rng(0)
    draws = {"theta": rng.normal(size=(4, 200, 500)), "mu": rng.normal(size=(4, 200))}
    draws["theta"][0, :, 321] += 2
    draws["$\\bad{$"] = np.where(np.eye(2), 1.0, rng.normal(size=(4, 200, 2, 2)))
    return stored_results.result_of(**draws)


def labels_in(figure):
    return list(dict.fromkeys(text.get_text() for text in figure.axes[0].texts))


@pytest.mark.parametrize("plot", [plot_trace, plot_corner])
def test_arrays_are_shown_by_their_worst_elements_or_by_name(plot):
    figure = plot(result := with_arrays())
    assert "theta[321]" in labels_in(figure)
    assert labels_in(figure)[4:] == ["mu", "$\\bad{$[0,1]", "$\\bad{$[1,0]"]
    assert figure.get_suptitle() == "7 of 503 values: each array's lowest ESS"
    assert len(labels_in(plot(result, ["theta"]))) == 4
    named = plot(result, ["theta[3]", "mu"])
    assert (labels_in(named), named.get_suptitle()) == (["theta[3]", "mu"], "")


def test_every_element_is_drawn_against_its_index(tmp_path):
    figure = plot_arrays(result := with_arrays())
    figure.savefig(tmp_path / "plot.png")
    np.testing.assert_allclose(figure.axes[0].lines[0].get_ydata(), np.median(result["theta"], 0))
    medians = np.median(result["$\\bad{$"], axis=0)
    np.testing.assert_allclose(figure.axes[1].images[0].get_array(), medians)
    with pytest.raises(am.ArmillaryError, match="whole arrays"):
        plot_arrays(result, ["mu"])
    assert am.component("plot", "arrays")(result_of(["x"])) is None
