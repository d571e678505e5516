"""Finding the maximum of a likelihood, for one series or many, and the covariance of the estimates."""
