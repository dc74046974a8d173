"""The problems of GradBench, a public suite for AD tools, as a NumPy user would write them.

`make_NAME(*size)` returns the inputs and the constants.
"""

import math

import numpy as np

SIZES = {  # a small and a medium one
    "gmm": [(2, 5, 1000), (20, 25, 1000)],
    "lse": [(2500,), (640000,)],
    "llsq": [(256, 128), (16392, 128)],
    "ode": [(1000, 10), (10000, 100)],
    "kmeans": [(10, 1000, 8), (100, 10000, 8)],
    "ba": [(10, 200, 1000), (49, 7776, 31843)],
}


def gmm(alpha, mu, q, l, x, m, gamma):  # noqa: E741
    n, d = x.shape
    k = len(alpha)
    # Q[c] has exp(q[c]) on its diagonal and l[c] below it, column by column.
    slot = [[0] * d for _ in range(d)]
    below = [(i, j) for j in range(d) for i in range(j + 1, d)]
    for j in range(d):
        slot[j][j] = 1 + j
    for p, (i, j) in enumerate(below):
        slot[i][j] = 1 + d + p
    Q = np.concatenate([np.zeros((k, 1)), np.exp(q), l], axis=1)[:, np.array(slot)]
    z = (x[None] - mu[:, None]) @ np.transpose(Q, (0, 2, 1))  # k, n, d
    beta = (alpha + np.sum(q, axis=1))[:, None] - 0.5 * np.sum(z**2, axis=2)
    top = np.max(beta, axis=0)
    likelihood = np.sum(top + np.log(np.sum(np.exp(beta - top), axis=0)))
    likelihood = likelihood - n * (d / 2 * math.log(2 * math.pi) + lse(alpha))
    dof = d + m + 1
    log_gamma_d = d * (d - 1) / 4 * math.log(math.pi) + sum(
        math.lgamma((dof - j) / 2) for j in range(d)
    )
    prior = k * (dof * d * math.log(gamma / math.sqrt(2)) - log_gamma_d)
    return likelihood + prior - gamma**2 / 2 * np.sum(Q**2) + m * np.sum(q)


def make_gmm(d, k, n, seed=0):
    r = np.random.default_rng(seed)
    inputs = {
        "alpha": r.normal(size=k),
        "mu": r.random((k, d)),
        "q": r.normal(size=(k, d)),
        "l": r.normal(size=(k, d * (d - 1) // 2)),
    }
    return inputs, {"x": r.normal(size=(n, d)), "m": 0, "gamma": 1.0}


def lse(x):
    top = np.max(x)
    return top + np.log(np.sum(np.exp(x - top)))


def make_lse(n, seed=0):
    return {"x": np.random.default_rng(seed).random(n)}, {}


def llsq(x, n):
    t = -1 + np.arange(n) * 2 / (n - 1)
    fit = 0.0
    for j in range(len(x) - 1, -1, -1):
        fit = fit * t + x[j]
    return 0.5 * np.sum((np.sign(t) - fit) ** 2)


def make_llsq(n, m, seed=0):
    return {"x": np.random.default_rng(seed).random(m)}, {"n": n}


def ode(x, s):
    """y0' = x0 and yi' = xi y(i-1), from 0 to t = 2 by s classical Runge-Kutta steps."""

    def rate(y):
        return np.concatenate([x[:1], x[1:] * y[:-1]])

    h = 2.0 / s
    y = np.zeros(len(x))
    for _ in range(s):
        k1 = rate(y)
        k2 = rate(y + h / 2 * k1)
        k3 = rate(y + h / 2 * k2)
        k4 = rate(y + h * k3)
        y = y + h / 6 * (k1 + 2 * k2 + 2 * k3 + k4)
    return y[-1]


def make_ode(n, s, seed=0):
    return {"x": np.random.default_rng(seed).random(n)}, {"s": s}


def kmeans(centroids, points):
    """The suite asks for the gradient divided by the Hessian's diagonal."""
    distances = np.sum((points[:, None, :] - centroids[None, :, :]) ** 2, axis=2)
    return np.sum(np.min(distances, axis=1))


def make_kmeans(k, n, d, seed=0):
    r = np.random.default_rng(seed)
    points = r.random((n, d))
    return {"centroids": points[:k] + 0.01 * r.normal(size=(k, d))}, {"points": points}


def ba(cams, X, w, cam_of, point_of, features):
    """Weighted reprojection errors, then 1 - w**2. The suite asks for the sparse Jacobian."""
    cam = cams[cam_of]
    rot, p = cam[:, :3], X[point_of] - cam[:, 3:6]
    angle = np.sqrt(np.sum(rot**2, axis=1, keepdims=True))
    axis = rot / angle
    cos = np.cos(angle)
    along = np.sum(axis * p, axis=1, keepdims=True)
    p = p * cos + np.cross(axis, p) * np.sin(angle) + axis * (along * (1 - cos))
    uv = p[:, :2] / p[:, 2:]
    r2 = np.sum(uv**2, axis=1, keepdims=True)
    pixel = uv * (1 + cam[:, 9:10] * r2 + cam[:, 10:11] * r2**2) * cam[:, 6:7] + cam[:, 7:9]
    return np.concatenate([np.ravel(w[:, None] * (pixel - features)), 1 - w**2])


def make_ba(n, m, p, seed=0):
    """As in the suite, one camera, point, weight and feature are repeated."""
    r = np.random.default_rng(seed)
    cam = np.concatenate(
        [r.normal(size=3), 30 + 20 * r.random(3), [400.0], r.normal(size=2), 0.1 * r.random(2)]
    )
    inputs = {
        "cams": np.tile(cam, (n, 1)),
        "X": np.tile(8 * r.random(3), (m, 1)),
        "w": np.full(p, r.random()),
    }
    index = np.arange(p)
    return inputs, {
        "cam_of": index % n,
        "point_of": index % m,
        "features": np.tile(500 * r.random(2), (p, 1)),
    }
