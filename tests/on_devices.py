"""The runs of test_devices.py that need a process of their own, since JAX fixes its devices when it starts.

Usage: python on_devices.py TASK FOLDER [ARGUMENT...]
"""

import sys
from pathlib import Path

import designs
import jax
import numpy as np
from jax import export
from jax.experimental.multihost_utils import sync_global_devices

import bingo_jax as bingo
from bingo_jax.engine.programs import programs_for
from bingo_jax.engine.run import Run
from bingo_jax.inference import _plan
from bingo_jax.methods import method_of
from bingo_jax.methods.robust.model import Model

ANNEALED = Model().changed(annealing={"few_regulators": 0})
# In float64 no decision to accept turns on rounding, so any layout follows the same chains.
RUNS = {
    "robust": {"method": bingo.Robust(warmup=5, model=ANNEALED), "chains": 2, "max_sweeps": 15},
    "paper": {"method": bingo.Paper(warmup=2, thinning=1, steps=2), "chains": 3, "max_sweeps": 10},
}
LOWERED = {
    "robust": bingo.Robust(model=ANNEALED),
    "paper": designs.METHODS["paper"],
    "hamiltonian": bingo.Paper(pseudo_inputs=8, steps=2),
}


def fit_large(method, **changes):
    keywords = RUNS[method] | {"dtype": "float64", "progress": False} | changes
    return designs.quietly(bingo.infer, designs.large(), **keywords)


def lowered(function, *arguments):
    return export.export(function, platforms=["cuda", "tpu"])(*arguments).mlir_module()


def lower(folder):
    for name, settings in LOWERED.items():
        plan, mesh, size = designs.quietly(_plan, designs.mixed(), settings, None, None, None, 2, 4, "float32")
        programs = programs_for(mesh, method_of(settings), False)
        # Only the shapes of the state matter here.
        programs.settle = lambda problem, state: state
        run = Run(plan, size, mesh, 0, 2, 10)
        given, span = (run.problem, run.keys, run.state), (np.ones(size.targets, bool), *np.int32([0, 5, 10]))
        text = lowered(programs.advance.jitted, *given, *span)
        text += lowered(
            programs.count.jitted, run.problem, run.tally, programs.advance.jitted.eval_shape(*given, *span)[1]
        )
        (folder / name).write_text(text + lowered(programs.draw.jitted, *given, np.int32(0)))


def share_targets(folder):
    fit_large("paper", max_sweeps=7, checkpoint=folder)
    fit_large("paper", checkpoint=folder).save(folder)


def join_hosts(folder, port, process):
    jax.config.update("jax_cpu_collectives_implementation", "gloo")
    address = f"127.0.0.1:{port}"
    jax.distributed.initialize(
        address, 2, int(process), cluster_detection_method="deactivate", coordinator_bind_address=address
    )
    # Each chain's targets lie on both hosts.
    devices = [jax.devices()[number] for number in (0, 2, 1, 3)]
    fit_large("robust", devices=devices, max_sweeps=10, checkpoint=folder / "shared")
    sync_global_devices("the checkpoint is written")
    posterior = fit_large("robust", devices=devices, checkpoint=folder / "shared")
    posterior.save(folder / f"host{process}")
    posterior.link_probability.to_csv(folder / f"seen{process}.csv")


if __name__ == "__main__":
    {task.__name__: task for task in (lower, share_targets, join_hosts)}[sys.argv[1]](Path(sys.argv[2]), *sys.argv[3:])
