"""The size of the paper's sweep, counted from the shapes of its arrays."""

from bingo_jax.data.findings import Findings
from bingo_jax.data.study import Study
from bingo_jax.engine.method import Cost
from bingo_jax.methods.paper.settings import Paper
from bingo_jax.methods.paper.start import EXACT_DRAW_PSEUDO_INPUTS

DENSITIES = {"printed": 2.1, "informed": 5.5, "hamiltonian": 24}
"""In a sweep: the drift's moves, the path's, and now and then a draw for the signs. A gradient costs about half."""
ARRAYS_A_DENSITY = 3
PATH_COPIES = 12
MOST_SWEEPS, TARGET_SWEEPS = 30_000, {"printed": 3_000_000, "informed": 14_000, "hamiltonian": 3_000_000}
MOST_MIXING_SWEEPS, MIXING_TARGET_SWEEPS, MANY_ROWS = 70_000, 500_000, 200
"""For a run that waits for its noises, whose chains may change their mode only once in 10,000 sweeps.

One that never mixes should end in about an hour of a core, so more rows get fewer.
"""


def cost(study: Study, findings: Findings, settings: Paper, slots: int) -> Cost:
    seen, targets = study.observations, len(study.prior.targets)
    points = len(seen.interval_starts) * settings.steps + seen.series.max() + 1
    rows = points + len(seen.steady.values)
    chosen = settings.for_network(len(study.prior.regulators), targets)
    columns, densities = settings.pseudo_inputs or rows, DENSITIES[chosen.sampler]
    pseudo = min(columns, EXACT_DRAW_PSEUDO_INPUTS)
    if chosen.moves_whole_genes:
        sweeps = min(MOST_MIXING_SWEEPS, int(MIXING_TARGET_SWEEPS * min(1, MANY_ROWS / rows)) // targets)
    else:
        sweeps = min(MOST_SWEEPS, TARGET_SWEEPS[chosen.sampler] // targets)
    return Cost(
        sweeps=sweeps,
        largest_array=rows * columns,
        built=round(densities * ARRAYS_A_DENSITY * rows * columns),
        operations=densities * 2 * rows * columns * (2 * columns + slots),
        # Two factorisations for each density, a column at a time.
        dependent_steps=round(densities * 2 * columns),
        shared=len(study.data.genes) * rows * PATH_COPIES + (points**2 if settings.trajectory_move == "fourier" else 0),
        draw=targets * (points + 6 * slots + EXACT_DRAW_PSEUDO_INPUTS) + len(study.scaling.low) * pseudo,
    )
