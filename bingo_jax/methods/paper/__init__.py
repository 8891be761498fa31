"""The model, priors and sampler of Aalto et al. (2020)."""
