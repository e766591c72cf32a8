"""`python -m zcr_xl` is the command `zcr-xl`."""

import sys

from zcr_xl.cli import main

if __name__ == "__main__":
    sys.exit(main())
