"""The measures of a book's risk. Each has a key in the JSON, and a sheet in a report."""

from typing import Any

from zcr_xl.measures.delta import DELTA
from zcr_xl.measures.greeks import GREEKS
from zcr_xl.measures.measure import Measure
from zcr_xl.measures.smile_risk import SMILE_RISK
from zcr_xl.measures.vega import VEGA

MEASURES: tuple[Measure[Any], ...] = (VEGA, SMILE_RISK, GREEKS, DELTA)
