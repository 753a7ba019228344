"""Stopped processes: their states, steps, weights and levels, and their exact likelihoods."""
