"""The one reader of designs, which looks at all names or columns together, and the one check of what it finds."""
