from dataclasses import replace

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

import bingo_jax as bingo
from bingo_jax import report


@pytest.fixture
def ax():
    return FigureCanvasAgg(Figure()).figure.subplots()


def with_links(fitted, names, probability):
    """A posterior with those genes and that matrix, regulators in rows. Its dynamics mean nothing."""
    result, places = fitted._result, np.arange(len(names))
    data = bingo.Dataset([bingo.TimeSeries(np.zeros((2, len(names))), [0, 1])], names)
    links = replace(result.run.links, probability=probability.T, signed=probability.T, scatter=0 * probability)
    run, findings = replace(result.run, links=links), replace(result.findings, prior=np.full((1, len(names)), 0.1))
    return bingo.Posterior(replace(result, data=data, regulators=places, targets=places, run=run, findings=findings))


@pytest.mark.parametrize(
    ("plot", "arguments"),
    [
        (report.plot_network, ()),
        (report.plot_matrix, ()),
        (report.plot_histogram, ()),
        (report.plot_trajectories, ("G3",)),
        (report.plot_response, ("G3", "G2")),
        (report.plot_response, ("G3", ["G2", "G1"])),
        (report.plot_traces, ()),
        (report.plot_regulators, ()),
        (report.plot_activities, ()),
        (report.plot_differences, ()),
        (report.plot_screen, ()),
        (report.plot_screen, ("G2", 3)),
        (report.plot_samples, ()),
    ],
)
def test_a_plot_draws_on_the_axes_that_it_is_given(fitted, ax, plot, arguments):
    figures = pyplot.get_fignums()
    assert plot(fitted, *arguments, ax=ax) is ax and ax.has_data()
    ax.figure.canvas.draw()
    assert pyplot.get_fignums() == figures


def test_a_plot_makes_its_own_axes(fitted):
    pyplot.switch_backend("agg")
    ax = report.plot_histogram(fitted)
    pyplot.close(ax.figure)
    assert sum(bar.get_height() for bar in ax.patches) == 56


@pytest.mark.parametrize(("genes", "threshold"), [(None, 0.5), ("G3", 0.2), (None, 0)])
def test_the_network_has_an_arrow_for_each_link(fitted, ax, genes, threshold):
    links = fitted.edges().query("probability >= @threshold")
    if genes:
        links = links.query("regulator == @genes or target == @genes")
    assert len(report.plot_network(fitted, genes, threshold=threshold, ax=ax).patches) == len(links)


def test_an_empty_network_says_so(fitted, ax):
    empty = with_links(fitted, ["a", "b"], np.zeros((2, 2)))
    assert report.plot_network(empty, ax=ax).get_title().startswith("0 links")


def test_the_matrix_has_regulators_in_rows(fitted, ax):
    image = report.plot_matrix(fitted, ["G3", "G2"], ax=ax).images[0].get_array()
    assert image[1, 0] == fitted.link_probability.at["G2", "G3"] and image.mask.diagonal().all()


@pytest.mark.parametrize("plot", [report.plot_network, report.plot_matrix])
def test_names_are_not_mathematics(fitted, ax, plot):
    plot(with_links(fitted, [r"$\bad{$", "x" * 200], np.ones((2, 2))), ax=ax).figure.canvas.draw()


def test_2000_genes_stay_legible(fitted):
    probability = np.zeros((2000, 2000), np.float32)
    probability[np.arange(1, 1000), np.arange(1001, 2000)] = 0.6
    probability[1999, 0] = 0.9
    large = with_links(fitted, [f"G{number}" for number in range(2000)], probability)
    network, matrix = Figure().subplots(1, 2)
    assert "most probable of 1,000 links" in report.plot_network(large, ax=network).get_title()
    assert len(network.texts) <= 110
    image = report.plot_matrix(large, ax=matrix).images[0].get_array()
    assert max(image.shape) <= 150 and image[-1, 0] == np.float32(0.9) and len(matrix.get_xticks()) <= 40


def test_the_areas_under_the_curves_are_the_scores(fitted):
    truth = bingo.example()[1]
    scores, (roc, precision) = bingo.score(fitted.link_probability, truth), Figure().subplots(1, 2)
    x, y = report.plot_roc(fitted, truth, ax=roc).lines[-1].get_data()
    assert np.trapezoid(y, x) == pytest.approx(scores.auroc)
    x, y = report.plot_precision_recall(fitted.edges(), truth, ax=precision).lines[-1].get_data()
    assert np.diff(x) @ y[1:] == pytest.approx(scores.aupr)


@pytest.mark.parametrize(
    ("plot", "keywords"),
    [
        (report.plot_network, {"genes": "absent"}),
        (report.plot_matrix, {"genes": "absent"}),
        (report.plot_trajectories, {"gene": "G1", "series": "absent"}),
        (report.plot_traces, {"quantity": "absent"}),
        (report.plot_traces, {"target": "absent"}),
    ],
)
def test_an_unknown_name_is_refused(fitted, ax, plot, keywords):
    with pytest.raises(bingo.InputError, match="absent"):
        plot(fitted, **keywords, ax=ax)


@pytest.mark.parametrize("pattern", ["G{}", "ENSMUSG000000{:05}"])
def test_100_genes_are_all_named_and_no_names_overlap(fitted, pattern):
    probability = np.zeros((100, 100))
    probability[np.arange(1, 100) // 12, np.arange(1, 100)] = 0.8
    ax = FigureCanvasAgg(Figure((10, 8))).figure.subplots()
    report.plot_network(with_links(fitted, [pattern.format(gene) for gene in range(100)], probability), ax=ax)
    ax.figure.canvas.draw()
    boxes = [text.get_window_extent() for text in ax.texts]
    assert len(boxes) == 100 and all(box.count_overlaps(boxes) == 1 for box in boxes)


def test_a_link_of_the_prior_is_paler_than_a_new_one(fitted, ax):
    result = with_links(fitted, list("abc"), np.array([[0, 0.9, 0.8], [0, 0, 0], [0, 0, 0]]))._result
    prior = np.full((3, 3), 0.1)
    prior[2, 0] = 0.7
    report.plot_network(bingo.Posterior(replace(result, findings=replace(result.findings, prior=prior))), ax=ax)
    assert [arrow.get_alpha() < 1 for arrow in ax.patches] == [False, True]
