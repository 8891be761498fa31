import shutil
from dataclasses import replace
from xml.etree import ElementTree

import designs
import numpy as np
import pandas as pd
import pytest

import bingo_jax as bingo
from bingo_jax.report import fits as report_fits
from bingo_jax.report import page as report_page
from bingo_jax.report import write_report

FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
MARKUP = [
    "</script><b>",
    "<!--<script>",
    "<img src=x onerror=f()>",
    "'\"&amp;",
    "$data",
    "__proto__",
    "α\u2028β",
    "1",
]


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        pytest.skip("there is no chromium on PATH")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=FLAGS)
        yield browser
        browser.close()


@pytest.fixture
def show(browser, tmp_path):
    """Opens a posterior's report offline. It must load nothing but itself, and log no error."""
    page, path, problems = browser.new_page(offline=True), tmp_path / "report.html", []
    page.on("pageerror", lambda error: problems.append(error))
    page.on("console", lambda message: problems.append(message.text))
    page.on("request", lambda request: request.url == path.as_uri() or problems.append(request.url))

    def open_report(posterior, **keywords):
        write_report(posterior, path, **keywords)
        page.goto(path.as_uri())
        return page

    yield open_report
    page.close()
    assert not problems


def pairs(page):
    columns = (page.locator(f"#links td:nth-child({place})").all_text_contents() for place in (2, 3))
    return list(zip(*columns, strict=True))


def test_the_report_shows_the_run(show, fitted):
    page = show(fitted, command="bingo-jax infer a.csv -o out")
    assert page.inner_text("#verdict") == fitted.verdict
    assert page.locator("#fits polygon").count() == 8 * 5 and page.locator("#fits circle").count() == 8 * 65
    run = page.inner_text("#run")
    assert all(text in run for text in ("infer a.csv", "seed", "warmup=", f"bingo_jax {bingo.__version__}"))


def test_the_threshold_and_the_search_filter_the_links(show, fitted):
    page, edges = show(fitted), fitted.edges()
    for threshold in (0.9, 0.2, 0.5):
        page.fill("#threshold", str(threshold))
        assert page.locator("#network .link").count() == (edges["probability"] >= threshold).sum()
    page.click("#more")
    ranked = list(zip(edges["regulator"], edges["target"], strict=True))
    assert pairs(page) == ranked
    page.fill("#search", "g3")
    assert pairs(page) == [pair for pair in ranked if "G3" in pair]
    page.fill("#search", "absent")
    assert not pairs(page) and "No link" in page.inner_text("#network-caption")
    page.fill("#search", "")
    page.locator("#network .node", has_text="G7").click()
    assert pairs(page) == [pair for pair in ranked if "G7" in pair]


def test_names_stay_text(show, fitted):
    series = [
        bingo.TimeSeries(one.values, one.times, name=name)
        for one, name in zip(fitted.data.series, MARKUP, strict=False)
    ]
    data = bingo.Dataset(series, MARKUP, notes=MARKUP)
    page = show(bingo.Posterior(replace(fitted._result, data=data, screening=None)), command=MARKUP[0])
    page.click("#more")
    assert {regulator for regulator, _ in pairs(page)} == set(MARKUP)
    assert page.locator("script").count() == 2 and page.locator("img, b").count() == 0


def test_a_cut_report_says_what_it_leaves_out(show, fitted, monkeypatch):
    monkeypatch.setattr(report_page, "MOST_LINKS", 5)
    monkeypatch.setattr(report_fits, "MOST_SERIES", 2)
    result = fitted._result
    unfinished = replace(result.provenance, tolerance=1e-9, ending="max_time")
    page = show(bingo.Posterior(replace(result, provenance=unfinished)))
    assert page.inner_text("#verdict").startswith("Not converged") and not page.locator(".converged").count()
    assert "5 most probable of 56" in page.inner_text("#links-caption")
    assert "2 of 5 series" in page.inner_text("#fits-caption")


def test_the_report_opens_with_the_findings_and_ends_with_the_methods(show, fitted):
    page = show(fitted)
    assert page.locator("h2").all_text_contents()[:3] == [
        "What the data could and could not show",
        "Top regulators",
        "Samples",
    ]
    assert "3 of the regulators were knocked out" in page.inner_text("#evidence")
    assert page.locator("#regulators .gene").all_text_contents() == list(fitted.regulators()["regulator"])
    assert all(text in page.inner_text("#methods") for text in ("Aalto", "65 samples", "4 Markov chains", "seed 0"))


@pytest.mark.parametrize("quickly", [False, True])
def test_choosing_any_gene_shows_its_fit_and_its_links(show, fitted, monkeypatch, quickly):
    monkeypatch.setattr(report_fits, "OVERVIEW_GENES", 2)
    monkeypatch.setattr(report_fits, "DETAILED_TARGETS", 0 if quickly else 8)
    page, edges = show(fitted), fitted.edges().query("probability >= 0.05")
    assert page.locator("#gene").is_hidden()
    for column, gene in enumerate(fitted.data.genes):
        page.locator("#regulators .gene", has_text=gene).click()
        assert page.inner_text("#gene-name") == gene
        for own, other in (("target", "regulator"), ("regulator", "target")):
            assert page.locator(f"#gene-{other}s .gene").all_text_contents() == list(edges[other][edges[own] == gene])
        measured = np.concatenate([one.values[:, column] for one in fitted.data.series])
        dots = page.locator("#gene-fit circle").evaluate_all("all => all.map(dot => dot.cy.baseVal.value)")
        lines = page.locator("#gene-fit polyline").evaluate_all("all => all.map(one => [...one.points].map(p => p.y))")
        assert np.corrcoef(dots, measured)[0, 1] < -0.999
        assert np.corrcoef(np.array(lines)[:, :: 1 if quickly else 4].ravel(), measured)[0, 1] < -0.9
    for table in ("#links", "#fits"):
        page.fill("#search", "")
        name = page.locator(f"{table} .gene").first.inner_text()
        page.locator(f"{table} .gene").first.click()
        assert page.locator("#gene").is_visible() and page.inner_text("#gene-name") == name


def downloaded(page, button):
    with page.expect_download() as event:
        page.click(button)
    return event.value.path()


def test_figures_and_tables_download(show, fitted):
    names = ["=1+1", 'a,"b', *fitted.data.genes[2:]]
    data = bingo.Dataset([bingo.TimeSeries(one.values, one.times) for one in fitted.data.series], names)
    posterior = bingo.Posterior(replace(fitted._result, data=data, screening=None))
    page, spelt = show(posterior), {"=1+1": "'=1+1"}
    for button, table in (("#links-csv", posterior.edges()), ("#regulators-csv", posterior.regulators())):
        saved = pd.read_csv(downloaded(page, button)).drop(columns=["origin", "peak_series"], errors="ignore")
        pd.testing.assert_frame_equal(saved, table.replace(spelt)[saved.columns], rtol=0.01, check_dtype=False)
    page.fill("#search", "G3")
    for button, shape, least in (("#network-svg", "text", 2), ("#gene-svg", "circle", 65)):
        figure = ElementTree.parse(downloaded(page, button))
        assert len(figure.findall(f".//{{http://www.w3.org/2000/svg}}{shape}")) >= least


def copied(fitted, times, pattern):
    """The fitted network side by side so many times, with the first link of each copy in the prior."""
    result, genes = fitted._result, 8 * times
    names, places = [pattern.format(gene) for gene in range(genes)], np.arange(genes)
    data = bingo.Dataset([bingo.TimeSeries(np.tile(one.values, times), one.times) for one in result.data.series], names)

    def tiled(tree, axis):
        return {name: np.concatenate([field] * times, axis) for name, field in tree.items()}

    def blocks(matrix):
        return np.kron(np.eye(times, dtype=np.float32), matrix)

    links = result.run.links
    links = replace(links, **{name: blocks(getattr(links, name)) for name in ("probability", "signed", "scatter")})
    draws = tiled({name: field[:, :5] for name, field in result.run.draws.items()}, 2)
    draws["targets/source"] += (draws["targets/source"] >= 0) * (places // 8 * 8)[:, None].astype(np.int32)
    run = replace(result.run, links=links, draws=draws, traces=tiled(result.run.traces, 2))
    scaling = {name: getattr(result.scaling, name) for name in ("low", "span", "varies", "pseudocount")}
    prior = 0.1 + 0.6 * blocks(fitted.link_probability.max(axis=None) == fitted.link_probability.T)
    changes = {
        "scaling": replace(result.scaling, **tiled(scaling, 0)),
        "findings": replace(result.findings, prior=prior),
    }
    return bingo.Posterior(
        replace(result, data=data, regulators=places, targets=places, run=run, screening=None, **changes)
    )


@pytest.mark.parametrize("pattern", ["G{}", "ENSMUSG000000{:05}"])
def test_among_100_genes_no_labels_overlap_and_the_prior_s_links_stand_apart(show, fitted, pattern):
    page = show(copied(fitted, 13, pattern))
    boxes = np.array(
        page.locator("#network text").evaluate_all(
            "all => all.map(one => one.getBoundingClientRect()).map(box => [box.left, box.top, box.right, box.bottom])"
        )
    )
    overlap = ((boxes[:, None, :2] < boxes[:, 2:]) & (boxes[:, None, 2:] > boxes[:, :2])).all(2)
    assert len(boxes) == 104 and overlap.sum() == 104
    known = page.locator("#network .link.known[opacity]").count()
    assert 13 <= known < page.locator("#network .link").count()
    assert set(page.locator("#links td:last-child").all_text_contents()) >= {"prior"}
    page.click("#more-regulators")
    assert page.locator("#regulators .gene").count() == 40


def test_the_fits_keep_to_their_budget(fitted, monkeypatch):
    monkeypatch.setattr(report_fits, "MOST_BYTES", 8 * 100)
    packed = report_fits.fits(fitted._result, np.arange(8))
    assert len(packed["genes"]) == 8 and len(packed["bytes"]) <= 8 * 100 * 4 / 3


def test_links_from_inputs_can_be_shown_and_a_gene_that_is_no_target_has_no_fit(show):
    posterior = designs.fitted_mixed("robust")
    page = show(posterior)
    page.fill("#search", "light")
    assert not pairs(page)
    page.check("#inputs")
    assert pairs(page) and "no measurements" in page.inner_text("#gene-caption")
    page.fill("#search", posterior.link_probability.index.difference(posterior.link_probability.columns)[0])
    assert "no fit" in page.inner_text("#gene-caption") and page.locator("#gene-fit circle").count()
