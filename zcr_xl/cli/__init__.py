"""The command `zcr-xl`: it runs a subcommand, and turns what happened into an exit status."""

import errno
import io
import os
import sys
import traceback
from collections.abc import Sequence

from zcr_xl.cli.arguments import make_parser
from zcr_xl.cli.text import printable
from zcr_xl.errors import ZcrError

REFUSED, FAULT, INTERRUPTED, PIPE_CLOSED = 2, 3, 130, 141


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # an old code page must not stop a report
            stream.reconfigure(errors="backslashreplace")
    try:
        arguments = make_parser().parse_args(argv)
    except SystemExit as stop:
        return int(stop.code or 0)
    try:
        status: int = arguments.run(arguments)
        sys.stdout.flush()
    except (ZcrError, OSError) as error:
        if not _is_closed_pipe(error):
            return _stop(str(error), REFUSED)
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # Python flushes on exit
        return PIPE_CLOSED
    except KeyboardInterrupt:
        return _stop("Stopped.", INTERRUPTED)
    except Exception:  # Python's own status for this, 1, would read as "some trades failed"
        traceback.print_exc()
        return _stop("This is a fault in zcr-xl. Please report it, with the text above.", FAULT)
    return status


def _is_closed_pipe(error: Exception) -> bool:
    """Windows reports a closed pipe as EINVAL. A bad file name is too, but it names its file."""
    if sys.platform == "win32" and isinstance(error, OSError) and error.filename is None:
        return error.errno in (errno.EINVAL, errno.EPIPE)
    return isinstance(error, BrokenPipeError)


def _stop(message: str, status: int) -> int:
    print(f"zcr-xl: {printable(message)}", file=sys.stderr)
    return status
