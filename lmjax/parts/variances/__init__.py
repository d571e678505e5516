"""Variances: the parts that turn residuals into conditional variances."""
