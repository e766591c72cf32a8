"""The calibration's optimality conditions, linearised at one surface.

With R the Hessian of the roughness, H that of multipliers . errors, J the errors' Jacobian and d
the regularisation, a step in sigma and the multipliers m after it solve

    | R + H   J' | | step |     | gradient of the roughness |
    | J      -d  | |  m   | = - | errors                    |

The same system gives the derivatives of sigma in the quotes, from which vega is taken.
"""

import numpy as np

from zcr_xl.model.calibration.problem import Curvature, TrialSurface
from zcr_xl.numerics.arrays import Floats
from zcr_xl.numerics.saddle import Saddle


class NewtonSystem:
    """The factorised system, with `share` of H. The paper's iteration (6.8, 6.10) has none of H.

    H is block tridiagonal, but for one term j j' for each option, where j is the option's gradient.
    A swaption's j is its own row of J, so its term is folded into that row. A cap's row sums many
    caplets, so each caplet's term gets an extra row.
    """

    def __init__(
        self, trial: TrialSurface, curvature: Curvature, regularisation: float, share: float = 1.0
    ) -> None:
        problem = trial.problem
        swaptions, self._axis = problem.instruments.swaptions, problem.closed_form.axis
        of_swaptions, of_caplets = np.split(share * curvature.squares, [swaptions])

        self._folded = np.zeros(len(trial.errors))  # the coefficient of each row's own square in H
        self._folded[:swaptions] = of_swaptions * problem.gaussian_vegas[:swaptions] ** 2
        if regularisation:
            self._folded = np.maximum(self._folded, -0.5 / regularisation)
        self._row_scales = 1 / (1 + regularisation * self._folded)

        rows, diagonal = trial.jacobian, regularisation * self._row_scales
        if len(of_caplets):
            extra = trial.option_jacobian[swaptions:] * np.sqrt(np.abs(of_caplets))[:, None, None]
            rows = np.concatenate([rows, extra])
            diagonal = np.concatenate([diagonal, np.where(of_caplets > 0, 1.0, -1.0)])
        self._row_count, self._jacobian = len(rows), trial.jacobian

        bands = problem.roughness_bands
        if curvature.bands:
            bands = bands.plus(curvature.bands, share)
        self._system = Saddle(bands, rows.swapaxes(1, 1 + self._axis), diagonal)
        self.is_convex = self._system.is_convex

    def step(self, gradient: Floats, errors: Floats) -> tuple[Floats, Floats]:
        """The move in sigma, shaped (times, lives) like `gradient`, and the multipliers."""
        right = np.append(-errors * self._row_scales, np.zeros(self._row_count - len(errors)))
        step, multipliers = self._system.solve(-gradient.swapaxes(0, self._axis), right)
        step = step.swapaxes(0, self._axis)
        unfolding = self._folded * np.tensordot(self._jacobian, step, 2)
        return step, multipliers[: len(errors)] - unfolding

    def sigma_in_quotes(self) -> Floats:
        """The derivatives of sigma in the quotes' normal vols, (quotes, times, lives)."""
        right = np.eye(self._row_count, len(self._row_scales)) * self._row_scales
        by_quote = np.moveaxis(self._system.responses(right), 2, 0)
        return np.ascontiguousarray(by_quote.swapaxes(1, 1 + self._axis))
