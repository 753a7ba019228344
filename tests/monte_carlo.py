"""Assertions with tolerances in standard errors."""

import numpy as np

TOLERANCE = 4


def assert_mean(samples, truth, largest_error):
    """For independent samples. `largest_error` keeps a noisy mean from hiding a bias."""
    samples = np.asarray(samples, float)
    error = samples.std(ddof=1) / np.sqrt(len(samples))
    assert error < largest_error, f"too noisy to tell: standard error {error:.3g}"
    assert abs(samples.mean() - truth) <= TOLERANCE * error + 1e-9, (
        f"{samples.mean():.5g} ± {error:.2g}, not {truth:.5g}"
    )


def assert_chain_mean(draws, truth, largest_error, batches=50):
    """For a Markov chain, by batch means."""
    draws = np.asarray(draws, float)
    assert_mean(draws[: len(draws) // batches * batches].reshape(batches, -1).mean(axis=1), truth, largest_error)


def assert_unbiased(log_estimates, log_truth, largest_error=0.03):
    assert_mean(np.exp(np.asarray(log_estimates) - log_truth), 1, largest_error)
