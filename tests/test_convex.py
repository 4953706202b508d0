"""Separable convex costs against closed forms and the QP solver."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from problems import random_problem
from scipy.special import softmax

from regipm import ConvexTerm, InputError, Problem, convex, solve


@settings(max_examples=40)
@given(st.integers(0, 10**6), st.sampled_from(["auto", "ip", "qipm"]))
def test_a_quadratic_as_a_convex_term(seed, method):
    p = random_problem(seed, quadratic=True)
    if p.maximize:
        p = p.replace(c=-p.c, q=-p.q, maximize=False)
    term = ConvexTerm(lambda x: p.q * x**2 / 2, lambda x: p.q * x, lambda x: p.q)
    result = solve(p.replace(q=0, convex=term), method)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(solve(p).objective, rel=2e-6, abs=2e-6)


def test_entropy_gives_the_softmax():
    c = np.array([0.0, 1.0, 2.5, 12.0])
    result = solve(Problem(c, np.ones((1, 4)), 1, 1, convex=convex.entropy()), tol=1e-9)
    np.testing.assert_allclose(result.x, softmax(-c), rtol=1e-3)
    assert result.row_duals[0] == pytest.approx(1 + np.log(result.x[0]), abs=1e-6)


@pytest.mark.parametrize("load", [0.6, 0.999])
def test_kleinrock_follows_the_square_root_rule(load):
    capacity = np.array([9.0, 16.0, 25.0])
    term, flow = convex.kleinrock(capacity), 50 * load
    result = solve(Problem(0, np.ones((1, 3)), flow, flow, upper=capacity, convex=term), tol=1e-9)
    np.testing.assert_allclose(capacity - result.x, (50 - flow) * np.sqrt(capacity) / 12, rtol=1e-4)


@pytest.mark.parametrize("power", [1, 4, 16])
def test_bpr_makes_the_used_roads_equally_slow(power):
    t0, capacity = np.array([1.0, 2.0, 3.0]), np.array([10.0, 20.0, 500.0])
    term = convex.bpr(t0, capacity, power=power)
    result = solve(Problem(0, np.ones((1, 3)), 900, 900, convex=term), tol=1e-9)
    times = t0 * (1 + 0.15 * (result.x / capacity) ** power)
    np.testing.assert_allclose(times, result.row_duals[0], rtol=1e-5)


@pytest.mark.parametrize(
    ("term", "message"),
    [
        (ConvexTerm(lambda x: x * [1, np.nan], np.exp, np.exp), "value is NaN at variable 'b'"),
        (
            ConvexTerm(np.exp, lambda x: x * np.nan, np.exp, [1]),
            "derivative is NaN at variable 'b'",
        ),
        (ConvexTerm(np.exp, np.exp, lambda x: -x), "negative .* at variable 'a'"),
        (ConvexTerm(np.exp, lambda x: np.ones(5), np.exp), "derivative failed"),
    ],
)
def test_bad_terms(term, message):
    with pytest.raises(InputError, match=message):
        solve(Problem(1, [[1, 1]], 1, 1, convex=term, column_names=["a", "b"]))


def test_bad_parameters():
    with pytest.raises(InputError, match="capacity must be finite and positive, but entry 1"):
        convex.bpr(1, [1, 0])
    with pytest.raises(InputError, match="distinct integers"):
        Problem(1, [[1, 1]], 1, 1, convex=convex.entropy(columns=[0, 2]))
