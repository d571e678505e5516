"""Means: the parts that turn y into residuals."""
