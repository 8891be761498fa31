"""What moves a target, or its measurements, other than its regulators."""
