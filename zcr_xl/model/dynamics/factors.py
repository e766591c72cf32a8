"""The unit vector e(t, s) that shares a zero rate's volatility among the factors (2.25-2.27)."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from zcr_xl.errors import ZcrError
from zcr_xl.model.dynamics.surface import Mesh
from zcr_xl.numerics.arrays import Floats, locate
from zcr_xl.settings import Settings

_PAIR = (2.0, 10.0)  # the lives of the two zero rates that `correlation` speaks of


@dataclass(frozen=True)
class Turns:
    """What a fit to quoted correlations adds to theta and phi. It is bilinear, as sigma is."""

    mesh: Mesh
    values: tuple[float, ...]  # (angles, times, lives), flattened

    @cached_property
    def nodes(self) -> Floats:
        return np.reshape(self.values, (-1, *self.mesh.shape))

    def at(self, times: Floats, lives: Floats) -> Floats:
        """(angles, ...), where `times` broadcasts to the shape of `lives`."""
        (row, down), (column, across) = (
            locate(self.mesh.times, times),
            locate(self.mesh.lives, lives),
        )
        early, late = (
            (1 - across) * self.nodes[:, each, column] + across * self.nodes[:, each, column + 1]
            for each in (row, row + 1)
        )
        return np.asarray(early + down * (late - early))


@dataclass(frozen=True)
class Factors:
    """Angles are in radians."""

    count: int = 1
    amplitude: float = 0.0  # theta's limit at long lives
    straight_to: float | None = None  # the paper's L_max: theta is linear up to it, then flat
    phi: float = 0.0
    phi_end: float = 0.0
    horizon: float = 1.0  # the time at which phi reaches phi_end
    decay: float = 5.5  # years; theta(s) = amplitude (1 - exp(-s / decay))
    turns: Turns | None = None

    @classmethod
    def of(cls, settings: Settings, last_expiry: float, longest_tenor: float) -> "Factors":
        count = settings.factor_count
        if count == 1:
            return cls()
        phi = math.radians(settings.phi) if count == 3 else 0.0
        phi_end = phi if settings.phi_end is None or count == 2 else math.radians(settings.phi_end)
        if settings.loading == "paper":
            return cls(count, math.pi / 2, longest_tenor, phi, phi_end, last_expiry)
        cosine = (settings.correlation - math.sin(phi) ** 2) / math.cos(phi) ** 2
        if cosine < -1e-12:
            raise ZcrError(
                f"Setting correlation: {settings.correlation:g} is below "
                f"{math.sin(phi) ** 2:.3f}, which the third factor alone gives at "
                f"phi={settings.phi:g}. Raise correlation, or lower phi."
            )
        decay = settings.correlation_decay
        gap = math.exp(-_PAIR[0] / decay) - math.exp(-_PAIR[1] / decay)
        return cls(count, math.acos(min(cosine, 1.0)) / gap, None, phi, phi_end, last_expiry, decay)

    def turned(self, mesh: Mesh, values: Floats) -> "Factors":
        return replace(self, turns=Turns(mesh, tuple(values.ravel().tolist())))

    def angles(self, times: Floats, lives: Floats) -> tuple[Floats, Floats]:
        """Theta and phi, which broadcast to the shape of `lives`, as `times` must."""
        if self.straight_to is None:
            theta = -self.amplitude * np.expm1(-lives / self.decay)
        else:
            theta = self.amplitude * np.minimum(lives / self.straight_to, 1.0)
        phi = self.phi + (self.phi_end - self.phi) * np.minimum(times / self.horizon, 1.0)
        if self.turns is None:
            return theta, phi
        in_theta, *in_phi = self.turns.at(times, lives)
        return theta + in_theta, phi + sum(in_phi)

    def directions(self, times: Floats, lives: Floats) -> Floats:
        """e, shaped like `lives` with the factors as a last axis. `times` broadcasts to it."""
        if self.count == 1:
            return np.ones((*lives.shape, 1))
        theta, phi = self.angles(times, lives)
        if self.count == 2:
            return np.stack([np.cos(theta), np.sin(theta)], axis=-1)
        third = np.broadcast_to(np.sin(phi), lives.shape)
        return np.stack([np.cos(theta) * np.cos(phi), np.sin(theta) * np.cos(phi), third], axis=-1)

    def slopes(self, times: Floats, lives: Floats) -> list[Floats]:
        """The derivatives of `directions` in theta and, with three factors, in phi."""
        theta, phi = self.angles(times, lives)
        cosine, sine = np.cos(theta), np.sin(theta)
        if self.count == 2:
            return [np.stack([-sine, cosine], axis=-1)]
        level, rise = np.broadcast_to(np.cos(phi), lives.shape), np.sin(phi)
        return [
            np.stack([-sine * level, cosine * level, 0 * level], axis=-1),
            np.stack([-cosine * rise, -sine * rise, level], axis=-1),
        ]

    @property
    def pair_correlation(self) -> float:
        """Today's, between the two zero rates that the setting `correlation` speaks of."""
        short, long = self.directions(np.zeros(()), np.array(_PAIR))
        return float(short @ long)
