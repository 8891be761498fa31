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
import pandas as pd

from bingo_jax.data.experiments import names_of
from bingo_jax.data.screening.report import doubts_in_words
from bingo_jax.engine.result import Result
from bingo_jax.io.exports import replacing
from bingo_jax.methods import method_of
from bingo_jax.posterior import links as link_tables
from bingo_jax.posterior.calibration import ranking_only
from bingo_jax.posterior.posterior import Posterior
from bingo_jax.posterior.support import has_supported_link
from bingo_jax.report.fits import fits
from bingo_jax.report.words import methods_paragraph, reach_of_the_data, settings_in_words

MOST_LINKS = 20_000
MOST_INPUT_LINKS = 2_000
MOST_REGULATORS = 500


def write_report(posterior: Posterior, path: str | os.PathLike[str], *, command: str | None = None) -> None:
    """Write a page that works offline: what the data show, the regulators, the links, the fits and the methods.

    `command` is shown as the way to repeat the run.
    """
    result, links, regulators = posterior._result, _links(posterior), _regulators(posterior)
    listed = [node for name in ("links", "inputLinks") for row in links[name] for node in row[:2]]
    content = {
        "converged": bool(posterior.converged),
        "verdict": posterior.verdict,
        "evidence": [*reach_of_the_data(result), *posterior.evidence().summary.splitlines()],
        "regulators": regulators,
        "allRegulators": len(result.regulator_genes),
        "methods": methods_paragraph(result),
        "samples": _doubts(result),
        "data": posterior.data.summary().splitlines(),
        "run": _run(result, command),
        **links,
        "fits": fits(result, np.array(listed + [row[0] for row in regulators], int)),
    }
    page, style, script = (
        files("bingo_jax.report").joinpath(f"page.{kind}").read_text("utf-8") for kind in ("html", "css", "js")
    )
    # Names reach the page only as JSON, in which no "<" is left to end the element.
    data = json.dumps(content, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    with replacing(Path(path)) as file:
        file.write(Template(page).substitute(style=style, script=script, digest=digest, data=data).encode())


def _doubts(result: Result) -> list[str]:
    if result.screening is None:
        return ["The version that made this result did not screen the samples."]
    return doubts_in_words(result.data, result.screening) or ["No sample and no value was doubted."]


def _numbers(values: Iterable[float], digits: int = 4) -> list[float | None]:
    return [float(f"{value:.{digits}g}") if np.isfinite(value) else None for value in values]


def _links(posterior: Posterior) -> dict[str, Any]:
    """Rows of regulator, target, probability, sign, Monte Carlo error, FDR, prior, strength, and 1 if known."""
    result = posterior._result
    places = {name: place for place, name in enumerate(result.nodes)}
    tables = {
        "links": link_tables.strongest(result, MOST_LINKS, posterior._strengths),
        "inputLinks": posterior.input_edges().head(MOST_INPUT_LINKS),
    }
    content: dict[str, Any] = {}
    for name, table in tables.items():
        ends = (table[end].map(places).tolist() for end in ("regulator", "target"))
        probability = _numbers(table["probability"], 8)  # Rounding must not lift a link over the threshold.
        error, fdr = _numbers(table["mc_error"], 3), _numbers(table["fdr"])
        prior, strength = _numbers(table["prior_probability"], 3), _numbers(table["strength"], 3)
        known = (link_tables.are_known(result, table) * (name == "links")).astype(int).tolist()
        content[name] = list(zip(*ends, probability, table["sign"], error, fdr, prior, strength, known, strict=True))
    return content | {
        "names": list(map(names_of(result.data).shown, places)),
        "ids": list(places) if result.data.symbols else None,
        "genes": len(result.data.genes),
        "pairs": int(link_tables.between_genes(result).sum()),
        "rankingOnly": ranking_only(result),
        "supported": has_supported_link(result),
    }


def _regulators(posterior: Posterior) -> list[list[Any]]:
    table = posterior.regulators().head(MOST_REGULATORS)
    nodes = pd.Index(posterior._result.nodes).get_indexer(table["regulator"]).tolist()
    columns = ("targets", "lower", "upper", "prior_targets", "activating", "peak_time", "peak_change")
    return list(map(list, zip(nodes, table["peak_series"], *(_numbers(table[name]) for name in columns), strict=True)))


def _run(result: Result, command: str | None) -> list[tuple[str, str]]:
    provenance, run = result.provenance, result.run
    facts = {
        "command": command,
        "method": method_of(result.settings).name,
        "settings": settings_in_words(result),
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
