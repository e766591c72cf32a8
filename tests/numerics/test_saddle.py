import numpy as np
import pytest
from scipy.linalg import block_diag

from zcr_xl.numerics import saddle
from zcr_xl.numerics.saddle import Bands, Saddle


@pytest.mark.parametrize("seed", range(20))
def test_it_solves_as_a_dense_matrix_does_and_knows_when_it_is_convex(seed, monkeypatch):
    monkeypatch.setattr(saddle, "_PANEL", 2)  # so that six constraints make several panels
    random = np.random.default_rng(seed)
    blocks, size, count = 5, 4, 6
    diagonal = random.normal(size=(blocks, size, size))
    diagonal = diagonal + diagonal.swapaxes(1, 2) + (2 + seed / 3) * np.eye(size)
    upper, rows = (
        random.normal(size=(blocks - 1, size, size)),
        random.normal(size=(count, blocks, size)),
    )
    expiries = random.integers(1, blocks + 2, count)  # a constraint ends at this block
    if seed % 2:
        expiries.sort()
    rows[np.arange(blocks) >= expiries[:, None]] = 0.0
    corner = random.choice([0.01, 0.1, -50.0], count)
    w, j = block_diag(*diagonal), rows.reshape(count, -1)
    w[:-size, size:] += block_diag(*upper)
    w[size:, :-size] += block_diag(*upper).T
    a, b = random.normal(size=(blocks, size)), random.normal(size=count)

    system = Saddle(Bands(diagonal, upper), rows, corner)
    y, m = system.solve(a, b)

    matrix = np.block([[w, j.T], [j, -np.diag(corner)]])
    dense = np.linalg.solve(matrix, np.append(a, b))
    responses = np.linalg.inv(matrix)[:-count, -count:].reshape(blocks, size, count)
    assert system.responses(np.eye(count)) == pytest.approx(responses, abs=1e-8)
    assert np.append(y, m) == pytest.approx(dense, abs=1e-8)
    assert system.is_convex == (np.linalg.eigvalsh(w + j.T / corner @ j).min() > 0)
