"""A table as a pandas DataFrame."""

import pandas as pd

from zcr_xl.measures.table import Table


def frame(table: Table) -> pd.DataFrame:
    """A blank number is NaN. Where the numbers share one unit, `attrs["unit"]` names it."""
    made = pd.DataFrame(
        [row[1:] for row in table.rows],
        index=pd.Index([row[0] for row in table.rows], name=table.index),
        columns=pd.Index([column.name for column in table.columns], name=table.across),
    ).astype({column.name: float for column in table.columns if column.is_number})
    if table.unit is not None:
        made.attrs["unit"] = table.unit
    return made
