"""What the report says in sentences: the limits of the data, and a methods paragraph."""

import numpy as np

from bingo_jax.data.experiments import perturbed_genes
from bingo_jax.engine.result import Result
from bingo_jax.engine.settings import choices
from bingo_jax.methods import method_of
from bingo_jax.posterior.links import between_genes, possible_priors
from bingo_jax.posterior.support import SUPPORTED, has_supported_link

CITATION = "Aalto, Viitasaari, Ilmonen, Mombaerts and Gonçalves, Nature Communications 11, 3493, 2020"


def reach_of_the_data(result: Result) -> list[str]:
    found = (result.run.links.probability >= SUPPORTED) & between_genes(result)
    data, explained = result.data, int(found.any(1).sum())
    lines = [
        f"{found.sum():,} links reach a probability of {SUPPORTED}, and give {explained:,} of the {len(found):,} "
        "targets a regulator. A link that is not found may still exist."
        if has_supported_link(result)
        else "The data support no link between genes."
    ]
    tested = int(np.isin(result.nodes[result.regulators], list(perturbed_genes(data))).sum())
    lines.append(
        f"{tested or 'None'} of the regulators {'was' if tested < 2 else 'were'} knocked out or down. A link from "
        f"{'any other' if tested else 'them'} rests on how the genes move together, and may pass through a gene that "
        "was not measured."
    )
    return lines


def settings_in_words(result: Result) -> str:
    return ", ".join(f"{name}={getattr(result.settings, name)!r}" for name in choices(result.settings))


def methods_paragraph(result: Result) -> str:
    data, run, versions, trust = result.data, result.run, result.provenance.versions, result.findings.trust
    stated = possible_priors(result)
    steady = sum(len(one.values) for one in data.steady_states)
    error, chains = result.agreement().typical, run.links.chains
    sentences = [
        f"Regulatory links were inferred with bingo_jax {versions['bingo_jax']} on JAX {versions['jax']}, which builds "
        f"on BINGO ({CITATION}), by its {method_of(result.settings).name} method ({settings_in_words(result)}).",
        f"The data were {sum(len(one.times) for one in data.series)} samples in {len(data.series)} time series"
        + f" and {steady} steady states" * bool(steady)
        + f", with {len(result.targets):,} targets and {len(result.regulator_genes):,} candidate regulators.",
        f"Preprocessing: {', '.join(data.steps)}." * bool(data.steps),
        *(f"The choice of genes {note.partition(': ')[2]}." for note in data.notes if note.startswith("top_genes: ")),
        "Some links had stated prior probabilities." * bool(trust is None and stated.size and np.ptp(stated) > 1e-6),
        f"Covariates: {', '.join(data.covariates)}." * bool(data.covariates),
        "" if trust is None else f"The trust in the prior networks ({', '.join(trust.names)}) was learnt.",
        f"{chains} Markov chain{'s' * (chains > 1)} of {run.sweeps:,} sweeps ran, with {run.warmup:,} of warm-up "
        f"(seed {', '.join(map(str, result.provenance.seeds))}).",
        f"The Monte Carlo error of the probable links was typically {error:.3f}." * (chains > 1),
    ]
    return " ".join(filter(None, sentences))
