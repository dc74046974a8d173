"""Heat conduction in a square plate of bilinear elements, as in topology optimisation."""

import math
from typing import Any

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.linalg import spsolve

ELEMENT = np.array([[4, -1, -2, -1], [-1, 4, -1, -2], [-2, -1, 4, -1], [-1, -2, -1, 4]]) / 6


def point(side: int) -> dict[str, Any]:
    return {"density": np.full(side * side, 0.5)}


def compliance(density: Any) -> Any:
    """Heated evenly, and held cold along one edge."""
    side = math.isqrt(len(density))
    nodes = np.arange((side + 1) ** 2).reshape(side + 1, side + 1)
    corners = np.stack([nodes[:-1, :-1], nodes[:-1, 1:], nodes[1:, 1:], nodes[1:, :-1]], -1)
    corners = corners.reshape(-1, 4)
    places = np.repeat(corners, 4, 1).ravel(), np.tile(corners, 4).ravel()
    conductance = coo_matrix((np.outer(density**3, ELEMENT).ravel(), places)).tocsc()
    free = nodes[1:].ravel()
    load = np.full(len(free), 1 / len(free))
    return load @ spsolve(conductance[free, :][:, free], load)
