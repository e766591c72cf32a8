"""Which of the two models is meant, and its closed form for a batch of options."""

from dataclasses import dataclass

from zcr_xl.model.closed_form.europeans import ClosedForm, Options
from zcr_xl.model.closed_form.hjm import HjmClosedForm
from zcr_xl.model.closed_form.lattice import LatticeClosedForm
from zcr_xl.model.dynamics.factors import Factors
from zcr_xl.model.dynamics.surface import Mesh
from zcr_xl.numerics.cache import SizedCache

# A closed form depends on dates alone, so it outlives a change of quotes.
_CLOSED_FORMS = SizedCache[ClosedForm](48_000_000, lambda closed_form: closed_form.nbytes + 20_000)


@dataclass(frozen=True)
class Dynamics:
    """All of a model but the values of sigma."""

    mesh: Mesh
    factors: Factors
    on_lattice: bool

    def closed_form(self, options: Options) -> ClosedForm:
        dates = options.expiry, options.flows.owner, options.flows.due

        def make() -> ClosedForm:
            if self.on_lattice:
                return LatticeClosedForm(options, self.mesh)
            return HjmClosedForm(options, self.mesh, self.factors)

        return _CLOSED_FORMS.get((self, *(array.tobytes() for array in dates)), make)
