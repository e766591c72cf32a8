"""Which of the two models is meant, and its closed form for a batch of options."""

from dataclasses import dataclass

from zcr_xl.model.europeans import Formula, Options
from zcr_xl.model.factors import Factors
from zcr_xl.model.hjm_formula import HjmFormula
from zcr_xl.model.lattice_formula import LatticeFormula
from zcr_xl.model.surface import Mesh
from zcr_xl.numerics.cache import SizedCache

# A formula depends on dates alone, so it outlives a change of quotes.
_FORMULAS = SizedCache[Formula](48_000_000, lambda formula: formula.nbytes + 20_000)


@dataclass(frozen=True)
class Dynamics:
    """All of a model but the values of sigma."""

    mesh: Mesh
    factors: Factors
    on_lattice: bool

    def formula(self, options: Options) -> Formula:
        dates = options.expiry, options.flows.owner, options.flows.due

        def make() -> Formula:
            if self.on_lattice:
                return LatticeFormula(options, self.mesh)
            return HjmFormula(options, self.mesh, self.factors)

        return _FORMULAS.get((self, *(array.tobytes() for array in dates)), make)
