"""The process that Excel starts: `python -I -m zcr_xl.excel.server CLSID`."""

import os
import sys


def serve(class_id: str) -> None:
    """Answer Excel's calls until it closes."""
    os.chdir(sys.prefix)  # Windows locks a process's folder, and this one is often a workbook's
    import xlwings

    xlwings.serve(class_id)  # type: ignore[call-arg, unused-ignore]  # typed as on Linux


if __name__ == "__main__":
    serve(sys.argv[1])
