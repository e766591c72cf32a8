"""Each worksheet function under its own name, for the VBA of the first release.

That VBA makes one call for a cell, and waits for the answer. The current VBA uses `calls.py`.
"""

from zcr_xl.excel.entry_points import vba_entry
from zcr_xl.excel.functions.catalogue import FUNCTIONS

globals().update({spec.name: vba_entry(spec.call) for spec in FUNCTIONS})
