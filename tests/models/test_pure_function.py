"""What `Model.bind` returns, under JAX's transformations and in float32, and parts that a user writes."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from finite_differences import assert_close, slopes

import lmjax as lm
from lmjax import parts

MODEL = lm.models.arfima_garch(1, 0, "t")
PARAMS = {"mu": 0.1, "d": 0.0, "ar1": 0.3, "omega": 0.1, "alpha1": 0.1, "beta1": 0.8, "nu": 6.0}
Y = np.random.default_rng(0).standard_t(6, 2000)


@pytest.fixture
def float64():
    with jax.enable_x64(True):
        yield


@pytest.mark.usefixtures("float64")
def test_jit_grad_hessian_and_vmap_apply():
    loglik = MODEL.bind(Y)
    point = loglik.pack(PARAMS)
    gradient = jax.jit(jax.grad(loglik))
    assert_close(jax.jit(loglik)(point), loglik(point), 1e-13)
    assert_close(gradient(point), slopes(loglik, point), 1e-7)
    assert_close(jax.jit(jax.hessian(loglik))(point), slopes(gradient, point), 1e-7)
    points = point + np.array([[0.0], [0.01], [0.02]])
    assert_close(jax.vmap(loglik)(points), [loglik(row) for row in points], 1e-13)


@pytest.mark.usefixtures("float64")
def test_terms_sum_to_the_value_and_unpack_reverses_pack():
    loglik = MODEL.bind(Y)
    point = loglik.pack(PARAMS)
    assert loglik.unpack(point) == PARAMS
    assert loglik.terms(point).shape == (len(Y) - 1,)
    assert_close(loglik.terms(point).sum(), loglik(point), 1e-13)


@pytest.mark.usefixtures("float64")
def test_a_negative_variance_gives_minus_infinity_and_not_nan():
    assert MODEL.bind(Y)(PARAMS | {"omega": -1.0}) == -np.inf


def test_a_series_of_about_the_same_length_is_not_traced_again():
    traces = []

    @jax.jit
    def evaluate(loglik, point):
        traces.append(1)
        return loglik(point)

    logliks = MODEL.bind(Y), MODEL.bind(Y[:1800] + 1)
    first, second = (evaluate(loglik, loglik.pack(PARAMS)) for loglik in logliks)
    assert first != second
    assert len(traces) == 1


@pytest.mark.parametrize("unit", [1e-4, 1, 1e4])
def test_float32_costs_under_a_hundredth_of_log_likelihood(unit):
    loglik = MODEL.bind(Y * unit)
    params = PARAMS | {"mu": 0.1 * unit, "d": 0.3, "omega": 0.1 * unit**2}
    with jax.enable_x64(False):
        single = loglik(loglik.pack(params))
    with jax.enable_x64(True):
        double = loglik(loglik.pack(params))
    assert (single.dtype, double.dtype) == (np.float32, np.float64)
    assert float(single) == pytest.approx(float(double), abs=0.01)


@pytest.mark.parametrize(
    ("params", "error", "message"),
    [
        (PARAMS | {"alpha": 0.1}, lm.InputError, "Did you mean alpha1"),
        ({"mu": 0.0}, lm.InputError, "no value for d"),
        (np.zeros(3), ValueError, "a vector of 7 parameters"),
    ],
)
def test_wrong_parameters_are_explained(params, error, message):
    with pytest.raises(error, match=message):
        MODEL.bind(Y)(params)


class LogGarch(parts.Variance):
    """Its state would be infinite wherever a residual is zero, as they are in the padding."""

    def parameters(self, sample):
        return [parts.Parameter("omega"), parts.Parameter("alpha"), parts.Parameter("beta", -1, 1)]

    def starts(self, residuals, data):
        return [{"alpha": 0.05, "beta": 0.8}]

    def initial_state(self, params, level):
        return jnp.log(level)

    def update(self, params, state, residual, row):
        return params["omega"] + params["alpha"] * jnp.log(residual**2) + params["beta"] * state

    def variance(self, params, state, row):
        return jnp.exp(state)


@pytest.mark.usefixtures("float64")
def test_the_padding_cannot_spoil_the_gradient_of_a_new_variance():
    loglik = lm.Model(variance=LogGarch()).bind(Y[:100])
    point = loglik.pack({"mu": 0.1, "omega": 0.1, "alpha": 0.05, "beta": 0.8})
    log_h = [np.log(np.mean((Y[:100] - 0.1) ** 2))]
    for residual in Y[:99] - 0.1:
        log_h.append(0.1 + 0.05 * np.log(residual**2) + 0.8 * log_h[-1])
    expected = -(np.log(2 * np.pi) + np.array(log_h) + (Y[:100] - 0.1) ** 2 / np.exp(log_h)) / 2
    assert_close(loglik.terms(point), expected, 1e-12)
    assert_close(jax.jit(jax.grad(loglik))(point), slopes(loglik, point, 1e-6), 1e-6)


def test_the_default_tails_and_draws_integrate_the_density(float64):
    errors, params, data = (
        parts.SkewT(),
        {"nu": jnp.array(5.0), "skew": jnp.array(0.4)},
        {"y": jnp.zeros(50_000)},
    )
    residuals = np.linspace(-6, 6, 25)
    expected = errors.tails(params, data, residuals, 2.0)
    np.testing.assert_allclose(parts.Errors.tails(errors, params, data, residuals, 2.0), expected, 1e-4)
    draws = jax.jit(lambda: parts.Errors.draw(errors, params, data, jax.random.key(0)).standard)()
    np.testing.assert_allclose(
        (np.sqrt(2) * np.array(draws)[:, None] < residuals).mean(0), expected[0], atol=0.01
    )
