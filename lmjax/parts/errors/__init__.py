"""Error distributions: the parts that turn residuals and variances into log densities."""
