"""Derivatives by finite differences, as an outside check on the exact ones."""

import numpy as np


def slopes(function, point, step=1e-5):
    """A row for each entry of `point`, from the five-point formula."""
    point = np.asarray(point, float)

    def difference(move):
        return np.asarray(function(point + move)) - np.asarray(function(point - move))

    moves = step * np.eye(len(point))
    return np.array([(8 * difference(move) - difference(2 * move)) / (12 * step) for move in moves])


def assert_close(found, expected, tolerance):
    """Entry by entry, allowing for the rounding that the largest entry brings."""
    assert np.isfinite(found).all()
    np.testing.assert_allclose(found, expected, tolerance, tolerance * 1e-2 * (1 + np.abs(expected).max()))
