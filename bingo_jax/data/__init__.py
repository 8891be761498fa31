"""Experiments, their validation and scaling, and the time grid."""
