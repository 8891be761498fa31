import shutil
from dataclasses import replace

import pytest

import bingo_jax as bingo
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
    monkeypatch.setattr(report_page, "MOST_SERIES", 2)
    result = fitted._result
    unfinished = replace(result.provenance, tolerance=1e-9, ending="max_time")
    page = show(bingo.Posterior(replace(result, provenance=unfinished)))
    assert page.inner_text("#verdict").startswith("Not converged") and not page.locator(".converged").count()
    assert "5 most probable of 56" in page.inner_text("#links-caption")
    assert "2 of 5 series" in page.inner_text("#fits-caption")
