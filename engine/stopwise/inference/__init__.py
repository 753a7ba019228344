"""Multi-level SMC and particle MCMC, for any stopped process."""
