"""The paper's scheme, equations 3.1-3.7, to the letter. It shares only sigma with the product."""

import numpy as np
from scipy.special import ndtri
from scipy.stats import qmc


def directions(lives, longest_tenor, phi):
    """Equations 2.26 and 2.27: (lives, 3)."""
    theta = np.pi / 2 * np.minimum(lives / longest_tenor, 1.0)
    flat = np.cos(phi) * np.stack([np.cos(theta), np.sin(theta)], axis=1)
    return np.column_stack([flat, np.full(len(lives), np.sin(phi))])


def brownian_steps(horizon, steps, paths, seed):
    """(steps, 3, paths), from Sobol points by halving the intervals. `steps` is a power of two."""
    normals = ndtri(qmc.Sobol(3 * steps, rng=seed).random(paths).T + 1e-12).reshape(steps, 3, paths)
    moves = np.sqrt(horizon) * normals[:1]
    while (count := len(moves)) < steps:
        bend = np.sqrt(horizon / count) / 2 * normals[count : 2 * count]
        moves = np.stack([moves / 2 + bend, moves / 2 - bend], axis=1).reshape(-1, 3, paths)
    return moves


def curves_at(horizon, reach, discount, sigma, loadings, moves):
    """Each path's deflated discount factors at the horizon, as a function of the maturity.

    The terms s_k are multiples of the time step, so 3.2 and 3.5 need no interpolation.
    """
    h = horizon / len(moves)
    s = h * np.arange(int(np.ceil(reach / h)) + 2)
    df = np.repeat(discount(s)[:, None], moves.shape[2], axis=1)
    for n, move in enumerate(moves):
        s, logs = s[:-1], np.log(df)
        term, vol = s[1:, None], sigma(n * h, s[1:])[:, None]
        y = (logs[0] - logs[1:-1]) / term  # 3.1
        r = (logs[0] - logs[1]) / h  # 3.2
        bottom = df[0] * np.exp(-r * h)  # 3.3
        f = (logs[1:-1] - logs[2:]) / h  # 3.5
        y += ((f - r) / term + vol**2 * term / 2) * h + vol * loadings(s[1:]) @ move  # 3.4
        df = np.vstack([bottom, bottom * np.exp(-y * term)])  # 3.6
        df *= (discount((n + 1) * h + s) / df.mean(axis=1))[:, None]  # 3.7
    logs = np.log(df / discount(horizon + s)[:, None])

    def deflated(maturity):
        k, share = divmod((maturity - horizon) / h, 1)
        return discount(maturity) * np.exp((1 - share) * logs[int(k)] + share * logs[int(k) + 1])

    return deflated
