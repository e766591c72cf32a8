"""Putting a report on disk without ever losing a file."""

import contextlib
import os
import zipfile
import zlib
from pathlib import Path

from zcr_xl.errors import ZcrError

REPORT_PROPERTY = (
    "zcr-xl report"  # the name of a custom document property that every report carries
)
# XlsxWriter signs its files as Excel 2007. Saving a file in any other program changes this.
_AS_WRITTEN = b"<AppVersion>12.0000</AppVersion>"
_PROPERTY_BYTES = 100_000


def check_target(path: Path) -> None:
    """Refuse a path that cannot take a report, or that holds anything but an untouched report."""
    if path.suffix.lower() != ".xlsx":
        raise ZcrError(f"Output {path}: a report is an .xlsx workbook. End the name with .xlsx.")
    try:
        if not path.parent.is_dir():
            raise ZcrError(f"Output {path}: the folder {path.parent} does not exist. Create it.")
        if path.exists():
            _check_replaceable(path)
    except OSError as error:
        raise _failure(path, error) from error


def _check_replaceable(path: Path) -> None:
    if not path.is_file():
        raise ZcrError(f"Output {path}: this is not a plain file. Choose another name.")
    if path.stat().st_size and not _is_untouched_report(path):
        raise ZcrError(
            f"Output {path}: this file is not a zcr-xl report, or has been saved by another "
            "program since, so it is left as it is. Choose another name, or move the file."
        )
    with path.open("r+b"):  # fails if the file is read-only, or open in Excel on Windows
        pass


def _is_untouched_report(path: Path) -> bool:
    try:
        with (
            zipfile.ZipFile(path) as archive,
            archive.open("docProps/custom.xml") as custom,
            archive.open("docProps/app.xml") as application,
        ):
            marked = f'name="{REPORT_PROPERTY}"'.encode() in custom.read(_PROPERTY_BYTES)
            return marked and _AS_WRITTEN in application.read(_PROPERTY_BYTES)
    except (zipfile.BadZipFile, zlib.error, KeyError, EOFError, RuntimeError):
        return False


def write_atomically(path: Path, data: bytes) -> None:
    """Write the whole file or nothing: a failure leaves whatever was there before."""
    target = Path(os.path.realpath(path))  # write through a link, not over it
    draft = target.with_name(f".zcr-{os.urandom(6).hex()}.tmp")
    try:
        with draft.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            draft.chmod(target.stat().st_mode)
        draft.replace(target)
    except OSError as error:
        raise _failure(path, error) from error
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def _failure(path: Path, error: OSError) -> ZcrError:
    remedy = "Choose another place."
    if isinstance(error, PermissionError):
        remedy = "If it is open in Excel, close it; otherwise choose another name or folder."
    return ZcrError(
        f"Output {path}: it cannot be written ({error.strerror or error}). "
        f"Any earlier file is intact. {remedy}"
    )
