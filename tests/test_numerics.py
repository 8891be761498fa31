"""The generator of uniform numbers, functions that take a whole batch, and the guarded factor."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax.extend.random import threefry_2x32
from scipy import stats

from bingo_jax.engine.devices import precision
from bingo_jax.numerics import random
from bingo_jax.numerics.gaussian import gram_factor, guarded_gram_factor
from bingo_jax.numerics.vectorisation import on_whole_batch

pytestmark = pytest.mark.quick


def test_the_hash_is_that_of_jax():
    words = np.random.default_rng(0).integers(2**32, size=(2, 51), dtype=np.uint32)
    key, counter = jnp.asarray(words[:, 0]), jnp.asarray(words[:, 1:])
    np.testing.assert_array_equal(random.threefry(tuple(key), tuple(counter)), threefry_2x32(key, counter))


@pytest.mark.parametrize("dtype", ["float32", "float64"])
def test_streams_are_uniform_unrelated_and_the_same_in_any_company(dtype):
    key = jax.random.key(0)
    with precision(dtype):
        drawn = np.asarray(random.open_uniform(key, (2, 5000), dtype, np.arange(4)))
        np.testing.assert_array_equal(random.open_uniform(key, (2, 5000), dtype, 3), drawn[3])
        other = np.asarray(random.open_uniform(jax.random.key(1), (2, 5000), dtype))
    assert drawn.dtype == dtype
    assert stats.kstest(drawn.ravel(), "uniform").pvalue > 1e-3
    assert np.abs(np.corrcoef([*drawn.reshape(8, -1), *other]) - np.eye(10)).max() < 4.5 / np.sqrt(5000)


@pytest.mark.parametrize("dtype", ["float32", "float64"])
@pytest.mark.parametrize("words", [(0, 0), (2**32 - 1, 0), (2**32 - 1, 2**32 - 1)])
def test_no_bits_give_0_or_1(dtype, words, monkeypatch):
    monkeypatch.setattr(random, "threefry", lambda *_: tuple(jnp.full(1, word, np.uint32) for word in words))
    with precision(dtype):
        assert np.isfinite(jax.jit(lambda: random.normal(random.open_uniform(jax.random.key(0), (), dtype)))())


@pytest.mark.parametrize("shared_axis", [None, 0], ids=["shared", "one for each chain"])
def test_nested_maps_give_each_member_its_own_result(shared_axis):
    sizes = []

    @on_whole_batch
    def scaled(shared, batch):
        sizes.append(len(batch[0]))
        return {"sum": shared * batch[0] + batch[1][:, None]}

    rng = np.random.default_rng(0)
    shared, by_target, by_chain = rng.random((2, 5) if shared_axis == 0 else 5), rng.random((3, 5)), rng.random(2)
    of_chain = jax.vmap(lambda shared, own, offset: scaled(shared, (own, offset)), (None, 0, None))
    made = jax.vmap(of_chain, (shared_axis, None, 0))(shared, by_target, by_chain)["sum"]
    np.testing.assert_allclose(made, shared[..., None, :] * by_target + by_chain[:, None, None], rtol=1e-5)
    assert max(sizes) == (6 if shared_axis is None else 3)


def all_but_parallel(length):
    """As the features and the residuals of a gene that only an input drives, when its q is small."""
    rng, on = np.random.default_rng(0), np.arange(400) % 80 < 40
    return length * rng.standard_normal((12, 2)) @ np.array([on, ~on]) + 0.01 * rng.standard_normal((12, 400))


def test_the_guarded_factor_stays_right_where_the_gram_matrix_rounds_its_identity_away():
    rows = np.float32([all_but_parallel(length) for length in (1, 100, 1000)])
    exact = np.linalg.cholesky(np.float64(rows) @ np.float64(rows).mT + np.eye(12))
    guarded, plain = (jax.jit(jax.vmap(factor))(rows) for factor in (guarded_gram_factor, gram_factor))
    np.testing.assert_allclose(*(np.diagonal(one, 0, 1, 2) for one in (guarded, exact)), rtol=1e-3)
    np.testing.assert_array_equal(guarded[0], plain[0])
    assert not np.allclose(np.diagonal(plain[1]), np.diagonal(exact[1]), rtol=0.01)


def test_the_guard_s_second_pass_stays_inside_its_loop():
    text = jax.jit(jax.vmap(guarded_gram_factor)).lower(np.zeros((2, 12, 400), np.float32)).compile().as_text()
    always = text[text.index("\nENTRY") :]
    assert (text.count('target="lapack_spotrf'), always.count('target="lapack_spotrf')) == (3, 1)
