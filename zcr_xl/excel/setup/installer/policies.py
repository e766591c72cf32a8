"""The Office and Defender settings that keep the add-in from loading or from starting Python."""

import fnmatch
import os
from collections.abc import Iterator
from pathlib import Path

from zcr_xl.excel.setup.addin.shipped import ADDIN_NAME
from zcr_xl.excel.setup.installer.finding import Finding
from zcr_xl.excel.setup.installer.machine import SYSTEM, USER, Machine

_OFFICE = r"Microsoft\Office\16.0"  # every Office since 2016
_CLOUD_OFFICE = r"Microsoft\Cloud\Office\16.0"
_DEFENDER = r"Microsoft\Windows Defender"
_ASR = rf"{_DEFENDER}\Windows Defender Exploit Guard\ASR"
_INTUNE = rf"Software\Policies\{_DEFENDER}\Policy Manager"
_BLOCK_OR_WARN = ("1", "6")
_SIGNED_ONLY, _NO_MACROS = 3, 4  # values of VBAWarnings
CHILD_PROCESSES = "d4f940ab-401b-4efc-aadc-ad5f3c50688a"
WIN32_CALLS = "92e97fa1-2edf-4476-bdd6-9dd0b4dddc7b"
_MEANWHILE = "See docs/it.md. Until then, 'zcr-xl report BOOK' does the same work outside Excel."


def findings(machine: Machine) -> list[Finding]:
    faults = [*_office(machine), *_defender(machine)]
    return faults or [
        Finding("No setting of Office or Defender that this user can read blocks it.")
    ]


def _in_force(machine: Machine, hive: str, key: str) -> dict[str, object]:
    """A key's values. Group Policy overrides the user's, and Cloud Policy overrides both."""
    values = machine.values(hive, rf"Software\{key}")
    values |= machine.values(hive, rf"Software\Policies\{key}")
    if hive == USER:
        cloud = key.replace(_OFFICE, _CLOUD_OFFICE)
        values |= machine.values(hive, rf"Software\Policies\{cloud}")
    return values


def _office(machine: Machine) -> Iterator[Finding]:
    security = _in_force(machine, USER, rf"{_OFFICE}\Excel\Security")
    if any(_in_force(machine, hive, rf"{_OFFICE}\Common").get("vbaoff") for hive in (USER, SYSTEM)):
        yield Finding("VBA is turned off for Office.", f"Ask IT to turn it on. {_MEANWHILE}")
    if security.get("disablealladdins"):
        yield Finding(
            "Excel is set to disable all add-ins.",
            "Clear that in File > Options > Trust Center > Add-ins, or use the .xlsm workbooks "
            "that 'zcr-xl build-addin' makes.",
        )
    yield from _macro_policy(machine, security)
    yield from _disabled_after_crash(machine)


def _macro_policy(machine: Machine, security: dict[str, object]) -> Iterator[Finding]:
    locations = _in_force(machine, USER, rf"{_OFFICE}\Excel\Security\Trusted Locations")
    untrusted = locations.get("alllocationsdisabled")
    macros = security.get("vbawarnings")
    signed_only = security.get("requireaddinsig") or (untrusted and macros == _SIGNED_ONLY)
    if untrusted and macros == _NO_MACROS:
        yield Finding(
            "Excel disables all macros, and trusts no folder.",
            f"Ask IT to trust {machine.addin.parent}. {_MEANWHILE}",
        )
    elif signed_only and not _is_signed(machine.addin):
        yield Finding(
            "Excel loads only signed add-ins, and this one is not signed.",
            f"Ask IT to sign {machine.addin}. {_MEANWHILE}",
        )


def _disabled_after_crash(machine: Machine) -> Iterator[Finding]:
    disabled = machine.values(USER, rf"Software\{_OFFICE}\Excel\Resiliency\DisabledItems")
    name = ADDIN_NAME.encode("utf-16-le")
    if any(isinstance(item, bytes) and name in item.lower() for item in disabled.values()):
        yield Finding(
            "Excel disabled the add-in after a crash.",
            "Enable it in File > Options > Add-ins > Manage: Disabled Items.",
        )


def _is_signed(addin: Path) -> bool:
    """Look for the signature's part. A zip file holds the names of its parts as plain text."""
    return addin.is_file() and b"xl/vbaProjectSignature" in addin.read_bytes()


def _defender(machine: Machine) -> Iterator[Finding]:
    """Group Policy and PowerShell keep a value for each rule; Intune keeps one list of them."""
    intune = machine.values(SYSTEM, _INTUNE)
    modes = {rule: str(mode) for rule, mode in _in_force(machine, SYSTEM, rf"{_ASR}\Rules").items()}
    for entry in str(intune.get("asrrules", "")).lower().split("|"):
        rule, _, modes[rule] = entry.partition("=")
    excluded = [
        *_in_force(machine, SYSTEM, rf"{_ASR}\ASROnlyExclusions"),
        *filter(None, str(intune.get("asronlyexclusions", "")).split("|")),
    ]
    python = machine.recorded_python or machine.python
    rules = (
        (CHILD_PROCESSES, "Block all Office applications from creating child processes", python),
        (WIN32_CALLS, "Block Win32 API calls from Office macros", machine.addin),
    )
    for rule, title, path in rules:
        if modes.get(rule) in _BLOCK_OR_WARN and not any(_covers(each, path) for each in excluded):
            yield Finding(
                f"Defender's rule '{title}' is on, with no exclusion that this user can read.",
                f"Ask IT to exclude {path} from rule {rule}. {_MEANWHILE}",
            )


def _covers(exclusion: str, path: Path) -> bool:
    """An exclusion is a file or a folder, and may hold wildcards and environment variables."""
    pattern = os.path.expandvars(exclusion).lower().rstrip("\\/")
    return any(fnmatch.fnmatchcase(str(place).lower(), pattern) for place in (path, *path.parents))
