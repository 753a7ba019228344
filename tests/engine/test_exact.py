import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import stopwise
from recursion import Recursion

MATRIX = [[0.1, 0.6, 0.3], [0.5, 0.2, 0.3], [0.1, 0.1, 0.8]]
PERIODIC = [[0, 0.5, 0.5, 0], [0.5, 0, 0, 0.5], [0.5, 0, 0, 0.5], [0, 0.5, 0.5, 0]]
TWO_GROUPS = [[3, 1, 0], [0, 1, 2]]
REFERENCES = [
    ({"counts": [10, 5, 9, 5]}, {"mu": 1}, -44.774953454),
    ({"counts": [10, 5, 9, 5], "types": 64}, {"mu": 3}, -59.428641394),
    ({"counts": [600, 300, 540, 300]}, {"mu": 1}, -2337.529934),
    ({"counts": [7, 2, 4], "mutation": MATRIX}, {"mu": 2}, -15.724097491),
    ({"counts": [10, 5, 9, 5], "mutation": PERIODIC}, {"mu": 1}, -44.384132123),
    ({"counts": [0, 1, 0, 3, 4, 1], "mutation": "stepwise"}, {"mu": 4}, -15.776234158),
    ({"counts": TWO_GROUPS, "mutation": [0.2, 0.3, 0.5]}, {"mu": 1, "G": 1}, -8.672232509),
    ({"counts": TWO_GROUPS}, {"mu": 1, "G": 1e-4}, -7.94165212),
    ({"counts": [[3, 1], [0, 0], [1, 2]]}, {"mu": 1, "G_1_2": 1, "G_1_3": 0.5, "G_2_3": 1.5}, -5.55147181),
    (
        {"counts": TWO_GROUPS, "mutation": MATRIX, "migration": "directed", "sizes": [1, 0.5]},
        {"mu": 1, "G_1_2": 1, "G_2_1": 2.5},
        -9.173185144,
    ),
    ({"kind": "queue", "service": [1.0], "buffer": 20}, {"arrival": 0.5}, -13.862942658),
    ({"kind": "queue", "service": [1.0, 2.0], "buffer": 20}, {"arrival": 0.5}, -13.169797276),
]


@pytest.mark.parametrize(("model", "at", "truth"), REFERENCES)
def test_reference_values(model, at, truth):
    assert stopwise.exact_loglik(stopwise.Settings(model=model), at=at) == pytest.approx(truth, abs=1e-6)


@settings(max_examples=25, derandomize=True, deadline=None)
@given(seed=st.integers(0, 10**6), groups=st.integers(1, 3), independent=st.booleans())
def test_agrees_with_the_plain_recursion(seed, groups, independent):
    rng = np.random.default_rng(seed)
    types = 2 if groups == 3 else 3
    matrix = np.tile(rng.dirichlet(np.ones(types)), (types, 1)) if independent else rng.dirichlet([1] * types, types)
    counts = rng.multinomial(4, np.full(groups * types, 1 / groups / types)).reshape(groups, types)
    mu, sizes = rng.lognormal(), rng.lognormal(size=groups)
    rates = rng.lognormal(size=(groups, groups)) * (1 - np.eye(groups))
    model = {"counts": counts, "mutation": matrix, "migration": "directed", "sizes": sizes}
    at = {"mu": mu} | {f"G_{a + 1}_{b + 1}": rates[a, b] for a, b in zip(*rates.nonzero(), strict=True)}
    truth = Recursion(matrix, mu, rates, sizes).log_probability(counts)
    assert stopwise.exact_loglik(stopwise.Settings(model=model), at=at) == pytest.approx(truth, abs=1e-8)


def test_the_closed_form_keeps_its_accuracy_at_a_huge_rate():
    exact = stopwise.exact_loglik(stopwise.Settings(model={"counts": [10, 5, 9, 5]}), at={"mu": 1e12})
    assert exact == pytest.approx(29 * math.log(1 / 4), abs=1e-8)


def test_a_sample_too_large_to_solve_has_no_exact_value():
    assert stopwise.exact_loglik(stopwise.preset("migration"), at={"mu": 1, "G": 1}) is None


@pytest.mark.parametrize("at", [{"mu": 1, "G": 1e-17}, {"mu": 1e17, "G": 1}, {"mu": 1, "G": 1e17}])
def test_rates_too_far_apart_to_solve_have_no_exact_value(at):
    assert stopwise.exact_loglik(stopwise.Settings(model={"counts": TWO_GROUPS}), at=at) is None


def test_rates_as_far_apart_as_allowed_still_solve():
    settings = stopwise.Settings(model={"counts": TWO_GROUPS})
    limit = stopwise.exact_loglik(settings, at={"mu": 1, "G": 1e-7})
    assert stopwise.exact_loglik(settings, at={"mu": 1, "G": 2e-11}) == pytest.approx(limit, abs=1e-4)
