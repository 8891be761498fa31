"""How a target reads its regulators."""
