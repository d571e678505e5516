"""Where the peaks of an ARFIMA likelihood lie.

Given d and the MA polynomial, the best AR polynomial solves the Yule-Walker equations of the
filtered periodogram. So a grid over d and a set of MA shapes maps the whole likelihood cheaply.
The peaks come from d trading off against a root near 1, and from AR and MA roots that nearly
cancel: on the real axis, or as a complex pair at a cycle such as the week.
"""

import numpy as np

from lmjax.parts.base import Start

# Inverse MA roots, grouped by the kind of peak that they lead to.
_REAL_ROOTS = (
    (-0.998,),
    (-0.98, -0.93),
    (-0.8, -0.6),
    (-0.3, 0.0, 0.3),
    (0.55, 0.75),
    (0.87, 0.94),
    (0.975, 0.993),
    (0.999,),
)
# Complex MA roots need the narrow peaks of cycles. Real ones need only the broad shape.
_MOST_FREQUENCIES, _BROAD_FREQUENCIES = 8192, 512


def arfima_starts(x: np.ndarray, ar: int, ma: int, memory: tuple[float, float] | None) -> list[Start]:
    """Values of d, ar and ma near each promising peak, best first. `memory` bounds d, if there is one."""
    if len(x) < 8 + 2 * ar or not x.any():
        return [{}]
    frequencies, power, widths = _periodogram(
        x, _MOST_FREQUENCIES if max(ar, ma) >= 2 else _BROAD_FREQUENCIES
    )
    grid = np.zeros(1) if memory is None else np.arange(memory[0] + 0.05, memory[1], 0.1)
    filtered = power * np.exp(np.outer(2 * grid, np.log(2 * np.sin(frequencies / 2))))
    kinds, shapes = zip(*_ma_shapes(ar, ma, frequencies, power / widths), strict=True)
    cosines = np.cos(np.outer(np.arange(max(ar, ma) + 1), frequencies))
    products = np.array([np.correlate(shape, shape, "full")[ma:] for shape in shapes])
    inverse_gains = 1 / np.maximum(2 * products @ cosines[: ma + 1] - products[:, :1], 1e-12)
    covariances = np.stack([(inverse_gains * cosine) @ filtered.T for cosine in cosines[: ar + 1]], axis=-1)
    slopes, variances = _yule_walker(covariances)

    shortfall = len(x) / 2 * np.log(variances / variances.min())
    rises = np.diff(shortfall, prepend=np.inf, append=np.inf)
    is_peak = (rises[:, :-1] <= 0) & (rises[:, 1:] >= 0)
    of_kind: dict[tuple, tuple[int, int]] = {}
    of_memory: dict[float, tuple[int, int]] = {}
    for i, j in sorted(map(tuple, np.argwhere(is_peak).tolist()), key=lambda cell: shortfall[cell]):
        if shortfall[i, j] < 20 + len(x) / 40:
            of_kind.setdefault((kinds[i], grid[j] // 0.5), (i, j))
        # A moving variance or heavy tails can lift a peak that is low here, so each range of d gets one.
        of_memory.setdefault(grid[j] // 0.5, (i, j))
    cells = dict.fromkeys([*list(of_kind.values())[: 2 + 3 * (ar + ma)], *of_memory.values()])
    return [{"d": grid[j], "ar": slopes[i, j], "ma": shapes[i][1:]} for i, j in cells]


def _periodogram(x: np.ndarray, most: int = _MOST_FREQUENCIES) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Frequencies, power and the number of ordinates in each bin. Only long series are binned."""
    power = np.abs(np.fft.rfft(x / np.abs(x).max())[1 : (len(x) + 1) // 2]) ** 2
    power += 1e-12 * power.mean() + 1e-30
    edges = np.arange(len(power) + 1)
    if len(power) > most:
        # Bins narrow towards both ends, where d and the roots near ±1 tell themselves apart.
        edges = np.unique(np.rint(len(power) * np.sin(np.linspace(0, np.pi / 2, most)) ** 2).astype(int))
    centres = np.pi * (edges[:-1] + edges[1:] + 1) / len(x)
    return centres, np.add.reduceat(power, edges[:-1]), np.diff(edges)


def _ma_shapes(
    ar: int, ma: int, frequencies: np.ndarray, power: np.ndarray
) -> list[tuple[tuple, np.ndarray]]:
    """MA polynomials, each with the kind of peak that it stands for."""
    factors: list[tuple[tuple, list[float]]] = [((), [1.0])]
    if ma >= 1:
        factors = [((kind,), [1, -root]) for kind, roots in enumerate(_REAL_ROOTS) for root in roots]
    if ma >= 2:
        second = [(("second", root), [1, -root]) for root in (-0.9, 0.5, 0.9)]
        pairs = [
            (("pair", angle, radius > 0.99), [1, -2 * radius * np.cos(angle), radius**2])
            for angle in _cycles(frequencies, power)
            for radius in ((0.6, 0.85, 0.95, 0.99, 0.999) if ar >= 2 else (0.6,))
        ]
        products = [
            (kind + other_kind, list(np.convolve(factor, other)))
            for kind, factor in factors
            for other_kind, other in second + (pairs if ma >= 3 else [])
        ]
        factors += pairs + products
    return [(kind, np.array(factor + [0.0] * (ma + 1 - len(factor)))) for kind, factor in factors]


def _cycles(frequencies: np.ndarray, power: np.ndarray) -> list[float]:
    """The frequencies that stand out most from their neighbourhood, well apart from each other."""
    window = np.ones(min(len(power), 2 * int(len(power) ** 0.5) + 1))
    background = np.convolve(np.log(power), window, "same") / np.convolve(power > 0, window, "same")
    prominence = np.convolve(power / np.exp(background), np.ones(3), "same")
    cycles = []
    for _ in range(4):
        cycles.append(float(frequencies[prominence.argmax()]))
        prominence[np.abs(frequencies - cycles[-1]) < 0.1] = 0
    return cycles


def _yule_walker(covariances: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    lags = np.arange(covariances.shape[-1] - 1)
    toeplitz = covariances[..., np.abs(lags[:, None] - lags)] * (1 + 1e-9 * np.eye(len(lags)))
    slopes = np.linalg.solve(toeplitz, covariances[..., 1:, None])[..., 0]
    return slopes, covariances[..., 0] * (1 + 1e-9) - (slopes * covariances[..., 1:]).sum(axis=-1)
