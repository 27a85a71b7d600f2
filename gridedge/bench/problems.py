"""The paper's three test functions, and the values of its Table 1.

Goutham et al., "Epsilon-Neighborhood Decision-Boundary Governed Estimation (EDGE) of 2D Black Box
Classifier Functions", 2025, DOI 10.1016/j.ifacol.2025.12.274.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from gridedge.edge.region import Bounds


@dataclass(frozen=True)
class Problem:
    """A function of numbers or arrays that is feasible below `level`."""

    name: str
    function: Callable[[Any, Any], Any]
    level: float
    bounds: Bounds

    def feasible(self, x: float, y: float) -> bool:
        """Answer as a black box does."""
        return bool(self.function(x, y) < self.level)


@dataclass(frozen=True)
class Score:
    """How one method did. The deviations are those over repeats, where there are several."""

    asd: float
    samples: int
    seconds: float
    asd_deviation: float | None = None
    seconds_deviation: float | None = None


def _rosenbrock(x: Any, y: Any) -> Any:
    return (1 - x) ** 2 + 100 * (y - x**2) ** 2


def _goldstein_price(x: Any, y: Any) -> Any:
    first = 1 + (x + y + 1) ** 2 * (19 - 14 * x + 3 * x**2 - 14 * y + 6 * x * y + 3 * y**2)
    second = 30 + (2 * x - 3 * y) ** 2 * (18 - 32 * x + 12 * x**2 + 48 * y - 36 * x * y + 27 * y**2)
    return first * second


def _beale(x: Any, y: Any) -> Any:
    return (1.5 - x + x * y) ** 2 + (2.25 - x + x * y**2) ** 2 + (2.625 - x + x * y**3) ** 2


# The paper's text swaps the last two levels; its table was made with these.
PROBLEMS = {
    "rosenbrock": Problem("Rosenbrock", _rosenbrock, 100.0, ((-6.0, 6.0), (-2.0, 10.0))),
    "goldstein-price": Problem(
        "Goldstein-Price", _goldstein_price, 3e5, ((-8.0, 10.0), (-7.0, 6.0))
    ),
    "beale": Problem("Beale", _beale, 100.0, ((-6.0, 6.0), (-7.0, 7.0))),
}
EPSILONS = (0.1, 0.05)
PAPER_REPEATS = 30

PAPER = {
    ("Rosenbrock", 0.1): {
        "EDGE": Score(0.103, 973, 0.08),
        "grid": Score(0.112, 14641, 0.60),
        "SVM": Score(0.845, 973, 44.7, 0.665, 14.06),
    },
    ("Rosenbrock", 0.05): {
        "EDGE": Score(0.052, 1948, 0.13),
        "grid": Score(0.051, 58081, 6.69),
        "SVM": Score(0.600, 1948, 1378.23, 0.520, 356.82),
    },
    ("Goldstein-Price", 0.1): {
        "EDGE": Score(0.112, 1101, 0.06),
        "grid": Score(0.111, 23711, 1.15),
        "SVM": Score(0.661, 1101, 54.11, 0.247, 16.62),
    },
    ("Goldstein-Price", 0.05): {
        "EDGE": Score(0.052, 2262, 0.14),
        "grid": Score(0.051, 94221, 21.22),
        "SVM": Score(0.530, 2262, 1184.40, 0.170, 207.62),
    },
    ("Beale", 0.1): {
        "EDGE": Score(0.116, 909, 0.07),
        "grid": Score(0.112, 17061, 0.69),
        "SVM": Score(0.515, 909, 18.07, 0.150, 3.09),
    },
    ("Beale", 0.05): {
        "EDGE": Score(0.055, 1903, 0.13),
        "grid": Score(0.054, 67721, 7.88),
        "SVM": Score(0.374, 1903, 764.52, 0.123, 175.59),
    },
}
