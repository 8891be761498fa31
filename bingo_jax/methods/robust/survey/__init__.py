"""A quick linear look at all the genes, in NumPy, which sets the amounts of the parts before sampling."""
