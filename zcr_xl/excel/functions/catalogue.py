"""The worksheet functions. From Python, nested lists stand for ranges.

Those that give a handle or an explanation return a refusal as text that starts with `#ZCR! `.
Those that give numbers raise `ZcrError`, which the add-in shows as an Excel error.
"""

from zcr_xl.excel.functions.declaration import Argument as Argument
from zcr_xl.excel.functions.declaration import FunctionSpec, spec_of
from zcr_xl.excel.functions.handle_functions import ZcrCalibrate, ZcrCurves, ZcrTrade
from zcr_xl.excel.functions.info_functions import ZcrConvention, ZcrInfo, ZcrWhy
from zcr_xl.excel.functions.model_functions import (
    ZcrCorrelation,
    ZcrDiscount,
    ZcrFit,
    ZcrImpliedVol,
    ZcrSmile,
    ZcrSurface,
    ZcrSwapRate,
)
from zcr_xl.excel.functions.price_functions import (
    ZcrCashflows,
    ZcrDetails,
    ZcrExercise,
    ZcrPrice,
    ZcrSolve,
)
from zcr_xl.excel.functions.risk_functions import (
    ZcrDelta,
    ZcrExplain,
    ZcrGreeks,
    ZcrHedge,
    ZcrScenario,
    ZcrSmileRisk,
    ZcrVega,
)

# The Function Wizard, the Help sheet and the reference list them in this order.
FUNCTIONS: tuple[FunctionSpec, ...] = tuple(
    spec_of(function)
    for function in (
        *(ZcrCurves, ZcrCalibrate, ZcrTrade),
        *(ZcrPrice, ZcrSolve, ZcrVega, ZcrHedge, ZcrDelta, ZcrGreeks, ZcrScenario, ZcrExplain),
        *(ZcrSmile, ZcrSmileRisk),
        *(ZcrDetails, ZcrCashflows, ZcrExercise),
        *(ZcrFit, ZcrSurface, ZcrCorrelation, ZcrImpliedVol, ZcrSwapRate, ZcrDiscount),
        *(ZcrConvention, ZcrInfo, ZcrWhy),
    )
)
