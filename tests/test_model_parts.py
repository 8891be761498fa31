"""The parts of the default model: their switches, and their place in a run's identity."""

import dataclasses
from dataclasses import replace

import designs
import jax
import numpy as np
import pytest

import bingo_jax as bingo
from bingo_jax.methods.robust.density import log_density
from bingo_jax.methods.robust.model import Model
from bingo_jax.methods.robust.part import OptionalPart
from bingo_jax.storage.archive import read_archive, write_archive
from bingo_jax.storage.fields import named_arrays, rebuild, stored_fields

pytestmark = pytest.mark.filterwarnings("ignore::bingo_jax.BingoWarning")

OPTIONAL = [name for name, part in vars(Model()).items() if isinstance(part, OptionalPart)]
HOTTER = Model().changed(tempering={"temperature": 2.0})


def unlogged(values):
    return np.exp2(np.where(np.arange(values.shape[-1]) == 2, 9, values))


def started(model):
    """Weak, unlogged cultures with steady states, known links and a flat regulator give every part work to do."""
    data, links = designs.culture(effect=0)
    rests = [
        bingo.SteadyState(unlogged(one.values[-1]), gene)
        for one, gene in zip(data.series, data.genes[3:], strict=False)
    ]
    data = designs.changed(data, unlogged).replace(steady_states=[*rests, *rests])
    known = {"prior": links[::2].assign(probability=0.7), "prior_network": links[1::2]}
    known |= {"regulators": designs.CULTURE_REGULATORS, "targets": ["T1", "T2"]}
    return bingo.sampling.init(data, method=bingo.Robust(pseudo_inputs=2, model=model), **known)


def fingerprint(problem, state):
    """All that the kernels see: the problem's arrays, the prior of the forms, and the density as a program."""
    target, own = jax.tree.map(lambda field: field[0], (problem.targets, state.targets))
    program = jax.make_jaxpr(log_density)(problem, target, own.links, own.hyperparameters)
    arrays = {name: np.asarray(leaf).tobytes() for name, leaf in named_arrays(problem).items()}
    return arrays, str(program), np.array(problem.settings.model.sigmoids.box()).tolist()


@pytest.fixture(scope="module")
def whole():
    return fingerprint(*started(Model()))


def test_the_same_model_has_the_same_fingerprint(whole):
    assert fingerprint(*started(Model())) == whole


IDLE_PARTS = ["heavy_tails", "loading", "covariates", "counting_noise", "series_offsets", "twins"]
IDLE_PARTS += ["rough_network", "knockout_effects", "companions", "modules", "smoothing", "annealing"]
"""These data give them no work. test_mishaps.py switches each off, or the last six's own test files do."""


@pytest.mark.parametrize("name", [name for name in OPTIONAL if name not in IDLE_PARTS])
def test_a_part_that_is_off_changes_the_model_and_takes_its_parameters_along(name, whole):
    problem, state = started(Model().without(name))
    assert fingerprint(problem, state) != whole
    gone = getattr(Model(), name).parameters()
    if problem.shared.factors is None:
        gone |= Model().resting_start.parameters()
    assert set(state.shared.mean.names) == set(Model().parameters()) - set(gone)


def test_no_two_parts_name_one_parameter():
    assert len(Model().parameters()) == sum(len(part.parameters()) for part in vars(Model()).values())


def test_the_barest_model_runs_predicts_and_is_stored(tmp_path):
    settings = bingo.Robust(model=Model().without(*OPTIONAL))
    designs.quietly(bingo.infer, designs.mixed(), method=settings, max_sweeps=200, progress=False).save(tmp_path)
    posterior = bingo.load(tmp_path)
    assert posterior.method == settings != bingo.Robust()
    assert posterior.link_probability.at["A", "B"] > 0.5
    assert np.isfinite(posterior.trajectories("B")["mean"]).all()
    assert np.isfinite(posterior.steady_state("A")).all(axis=None)


def test_settings_survive_being_written_out():
    settings = bingo.Robust(eta=0.2, model=HOTTER)
    assert rebuild(bingo.Robust, stored_fields(settings)) == bingo.Robust(**dataclasses.asdict(settings)) == settings
    with pytest.raises(bingo.InputError, match="`model`"):
        bingo.Robust(model="linear")


def run(model, **options):
    settings = replace(designs.METHODS["robust"], model=model)
    return designs.quietly(bingo.infer, designs.mixed(), method=settings, **designs.CHOICES, progress=False, **options)


def test_two_models_are_neither_resumed_nor_pooled_together(tmp_path):
    usual, hotter = (
        run(model, seed=seed, max_sweeps=20, checkpoint=tmp_path / str(seed))
        for seed, model in enumerate([Model(), HOTTER])
    )
    with pytest.raises(bingo.InputError, match="model/tempering/temperature"):
        bingo.pool([usual, hotter])
    for seed, model in enumerate([HOTTER, Model()]):
        with pytest.raises(bingo.InputError, match="model/tempering/temperature"):
            run(model, seed=seed, max_sweeps=40, checkpoint=tmp_path / str(seed))


def test_a_run_goes_on_under_the_default_model_that_began_it(tmp_path):
    run(HOTTER, max_sweeps=200, tolerance=0, checkpoint=tmp_path)
    header, arrays = read_archive(tmp_path / "checkpoint.npz", "checkpoint")
    write_archive(tmp_path / "checkpoint.npz", "checkpoint", header | {"default_model": True}, arrays)
    for sweeps in (210, 220):
        resumed = run(Model(), max_sweeps=sweeps, tolerance=0, checkpoint=tmp_path)
        assert resumed.method.model == HOTTER
    designs.assert_same_bits(resumed, run(HOTTER, max_sweeps=220, tolerance=0))
