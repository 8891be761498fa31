"""How probable each link is before the measurements are seen."""
