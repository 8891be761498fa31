"""The report: one HTML file that holds its data, its style and the script that draws it."""

import base64
import hashlib
import json
import os
from collections.abc import Iterable
from importlib.resources import files
from pathlib import Path
from string import Template
from typing import Any

import numpy as np

from bingo_jax.data.experiments import names_of
from bingo_jax.data.screening.report import doubts_in_words
from bingo_jax.engine.settings import choices
from bingo_jax.io.exports import replacing
from bingo_jax.methods import method_of
from bingo_jax.posterior import links as link_tables
from bingo_jax.posterior.calibration import ranking_only
from bingo_jax.posterior.posterior import Posterior
from bingo_jax.posterior.support import has_supported_link

MOST_LINKS = 20_000
MOST_INPUT_LINKS = 2_000
MOST_GENES, MOST_SERIES, MOST_POINTS = 12, 6, 300
"""The fits that are shown, and the points of each curve."""


def write_report(posterior: Posterior, path: str | os.PathLike[str], *, command: str | None = None) -> None:
    """Write a page that works offline: the verdict, the network, the links, the fits and the settings.

    `command` is shown as the way to repeat the run.
    """
    content = {
        "converged": bool(posterior.converged),
        "verdict": posterior.verdict,
        "evidence": posterior.evidence().summary.splitlines(),
        "samples": _doubts(posterior),
        "data": posterior.data.summary().splitlines(),
        "run": _run(posterior, command),
        **_links(posterior),
        "fits": _fits(posterior),
    }
    page, style, script = (
        files("bingo_jax.report").joinpath(f"page.{kind}").read_text("utf-8") for kind in ("html", "css", "js")
    )
    # Names reach the page only as JSON, in which no "<" is left to end the element.
    data = json.dumps(content, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    with replacing(Path(path)) as file:
        file.write(Template(page).substitute(style=style, script=script, digest=digest, data=data).encode())


def _doubts(posterior: Posterior) -> list[str]:
    result = posterior._result
    if result.screening is None:
        return ["The version that made this result did not screen the samples."]
    return doubts_in_words(result.data, result.screening) or ["No sample and no value was doubted."]


def _numbers(values: Iterable[float], digits: int = 4) -> list[float | None]:
    return [float(f"{value:.{digits}g}") if np.isfinite(value) else None for value in values]


def _links(posterior: Posterior) -> dict[str, Any]:
    """Rows of regulator, target, probability, sign, Monte Carlo error, false discovery rate and prior."""
    result = posterior._result
    places = {name: place for place, name in enumerate(result.nodes)}
    tables = {
        "links": link_tables.strongest(result, MOST_LINKS),
        "inputLinks": posterior.input_edges().head(MOST_INPUT_LINKS),
    }
    content: dict[str, Any] = {}
    for name, table in tables.items():
        ends = (table[end].map(places).tolist() for end in ("regulator", "target"))
        probability = _numbers(table["probability"], 8)  # Rounding must not lift a link over the threshold.
        error, fdr = _numbers(table["mc_error"], 3), _numbers(table["fdr"])
        content[name] = list(
            zip(*ends, probability, table["sign"], error, fdr, _numbers(table["prior_probability"], 3), strict=True)
        )
    genes = result.regulators[result.regulators < len(result.data.genes)]
    return content | {
        "names": list(map(names_of(result.data).shown, places)),
        "ids": list(places) if result.data.symbols else None,
        "genes": len(result.data.genes),
        "pairs": len(genes) * len(result.targets) - len(np.intersect1d(genes, result.targets)),
        "rankingOnly": ranking_only(result),
        "supported": has_supported_link(result),
    }


def _fits(posterior: Posterior) -> dict[str, Any]:
    """The measurements and fitted trajectories of the targets that have the most probable regulators."""
    result, data, names = posterior._result, posterior.data, names_of(posterior.data)
    others = result.targets[:, None] != result.regulators
    best = result.run.links.probability.max(1, where=others, initial=0)
    order = np.argsort(-best, kind="stable")
    chosen = np.sort(result.targets[order[result.scaling.varies[result.targets[order]]][:MOST_GENES]])
    shown = {data.series[place]: result.adjusted(place) for place in _spread(len(data.series), MOST_SERIES)}
    paths = posterior.trajectories(result.nodes[chosen]).groupby(["gene", "series"])

    def panels(gene: int) -> Iterable[dict[str, Any]]:
        for series, adjusted in shown.items():
            path = paths.get_group((data.genes[gene], series.name))
            path = path.iloc[_spread(len(path), MOST_POINTS)]
            rows = np.flatnonzero(np.isfinite(series.values[:, gene]))
            rows = rows[_spread(len(rows), MOST_POINTS)]
            curves = {name: path[name] for name in ("time", "mean", "lower", "upper")}
            curves |= {"measuredTime": series.times[rows], "measured": adjusted[rows, gene]}
            yield {name: _numbers(values, 6) for name, values in curves.items()}

    return {
        "series": [series.name for series in shown],
        "allSeries": len(data.series),
        "allTargets": len(result.targets),
        "genes": [{"name": names.shown(data.genes[gene]), "panels": list(panels(gene))} for gene in chosen],
    }


def _spread(count: int, most: int) -> list[int]:
    return np.linspace(0, count - 1, min(count, most)).round().astype(int).tolist()


def _run(posterior: Posterior, command: str | None) -> list[tuple[str, str]]:
    result = posterior._result
    provenance, run = result.provenance, result.run
    facts = {
        "command": command,
        "method": method_of(result.settings).name,
        "settings": ", ".join(f"{name}={getattr(result.settings, name)!r}" for name in choices(result.settings)),
        "seed": ", ".join(map(str, provenance.seeds)),
        "chains": run.links.chains,
        "sweeps": f"{run.sweeps} of each chain, with {run.warmup} of warm-up",
        "tolerance": provenance.tolerance,
        "ending": provenance.ending,
        "candidates": f"{len(result.regulators)} regulators, {len(result.targets)} targets",
        "acceptance": ", ".join(f"{move} {rate:.2f}" for move, rate in run.acceptance.items()),
        "numerical rejections": run.numerical_rejections,
        "dtype": provenance.dtype,
        "devices": provenance.devices,
        "time": f"{provenance.seconds:.0f} s",
        "versions": ", ".join(f"{name} {version}" for name, version in provenance.versions.items()),
    }
    return [(name, str(value)) for name, value in facts.items() if value is not None]
