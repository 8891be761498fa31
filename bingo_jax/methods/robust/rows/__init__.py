"""The kinds of measurement, each turned into rows of a regression with unit noise."""
