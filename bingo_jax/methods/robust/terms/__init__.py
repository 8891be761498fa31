"""The terms of production: the columns of a target's regression."""
