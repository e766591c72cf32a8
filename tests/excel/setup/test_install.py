"""`install`, `uninstall` and `doctor`, on a made-up Windows: real files, a registry in memory."""

import contextlib
import stat
import subprocess
import sys
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import pytest
from pyopenvba import ExcelFile

import zcr_xl
from tests.support.excel.vba_host import INTERPRETER_SETTING
from zcr_xl.cli import addin_commands, main
from zcr_xl.excel.setup.addin import build, shipped
from zcr_xl.excel.setup.addin.connector import DLL_NAMES
from zcr_xl.excel.setup.addin.office_file import OfficeFile
from zcr_xl.excel.setup.installer import doctor, install
from zcr_xl.excel.setup.installer.machine import SYSTEM, USER, Machine
from zcr_xl.excel.setup.installer.policies import CHILD_PROCESSES, WIN32_CALLS

WINDOWS = r"Software\Microsoft\Windows\CurrentVersion"
EXCEL = rf"{WINDOWS}\App Paths\excel.exe"
SECURITY = r"Software\Policies\Microsoft\Office\16.0\Excel\Security"
DEFENDER = r"Software\Policies\Microsoft\Windows Defender"
ASR = rf"{DEFENDER}\Windows Defender Exploit Guard\ASR"


class Registry:
    """The part of `winreg` that is used, with its errors. Only the user's hive can be written."""

    HKEY_CURRENT_USER, HKEY_LOCAL_MACHINE = USER, SYSTEM
    KEY_READ, KEY_WOW64_64KEY, REG_SZ = 0x20019, 0x100, 1

    def __init__(self):
        self.keys = {}

    def put(self, hive, key, values):
        self.keys.setdefault((hive, key.lower()), {}).update(values)

    def OpenKey(self, hive, key, reserved, access):
        if (hive, key.lower()) not in self.keys:
            raise FileNotFoundError(key)
        return contextlib.nullcontext(self.keys[hive, key.lower()])

    def CreateKey(self, hive, key):
        assert hive == USER
        self.put(hive, key, {})
        return self.OpenKey(hive, key, 0, 0)

    def DeleteKey(self, hive, key):
        if self.keys.pop((hive, key.lower()), None) is None:
            raise FileNotFoundError(key)

    def SetValueEx(self, key, name, reserved, kind, value):
        key[name] = value

    def QueryInfoKey(self, key):
        return 0, len(key), 0

    def EnumValue(self, key, index):
        return (*list(key.items())[index], self.REG_SZ)


@pytest.fixture
def machine(tmp_path, monkeypatch):
    home = tmp_path / "Zoé & Müller"
    python = home / "zcr_xl" / "Scripts" / "python.exe"
    python.parent.mkdir(parents=True)
    for path in (python, *(python.parents[1] / name for name in DLL_NAMES)):
        path.touch()
    registry = Registry()
    registry.put(SYSTEM, EXCEL, {"": "EXCEL.EXE"})
    folders = {"Personal": str(home / "OneDrive")}
    registry.put(USER, rf"{WINDOWS}\Explorer\User Shell Folders", folders)
    machine = Machine(python, home / "Python312", home / "Roaming", "cp1252", registry)
    use(monkeypatch, machine)
    probe_gives(monkeypatch, 0, f"{zcr_xl.__version__} 0.37.8\n")
    return machine


def use(monkeypatch, machine):
    monkeypatch.setattr(addin_commands, "on_windows", lambda: True)
    monkeypatch.setattr(addin_commands, "this_machine", lambda: machine)


def probe_gives(monkeypatch, status, output):
    done = SimpleNamespace(returncode=status, stdout=output, stderr=output)
    monkeypatch.setattr(subprocess, "run", lambda *_, **__: done)


def run(capsys, *arguments):
    status = main(list(arguments))
    return status, " ".join(capsys.readouterr().err.split())


def files_of(machine):
    return sorted(path for path in machine.roaming.rglob("*") if path.is_file())


def test_install_is_one_file_and_the_value_that_the_vba_reads(machine, capsys):
    before = set(machine.winreg.keys)
    status, said = run(capsys, "install")
    application, section, name = INTERPRETER_SETTING
    key = USER, rf"Software\VB and VBA Program Settings\{application}\{section}".lower()
    assert (status, "FAULT" in said) == (0, False)
    assert files_of(machine) == [machine.roaming / "Microsoft/Excel/XLSTART/zcr_xl.xlam"]
    assert machine.addin.read_bytes() == build.addin()
    assert not machine.addin.stat().st_mode & stat.S_IWRITE
    assert machine.winreg.keys.keys() - before == {key}
    assert machine.winreg.keys[key] == {name: str(machine.python)}


def test_uninstall_undoes_it_and_both_can_be_repeated(machine, capsys):
    before = dict(machine.winreg.keys)
    run(capsys, "install")
    assert "Already installed" in run(capsys, "install")[1]
    assert "Removed" in run(capsys, "uninstall")[1]
    assert run(capsys, "uninstall") == (0, "The add-in was not installed.")
    assert (files_of(machine), machine.winreg.keys) == ([], before)


def hold_open(monkeypatch, addin):
    """As Windows treats a file that Excel has locked."""
    replace_file, unlink = Path.replace, Path.unlink

    def refuse(path):
        if path == addin:
            raise PermissionError(13, "The file is being used by another process")

    monkeypatch.setattr(Path, "replace", lambda old, new: refuse(new) or replace_file(old, new))
    monkeypatch.setattr(Path, "unlink", lambda path, **how: refuse(path) or unlink(path, **how))


def test_with_excel_open_a_current_addin_needs_no_writing(machine, capsys, monkeypatch):
    run(capsys, "install")
    hold_open(monkeypatch, machine.addin)
    assert run(capsys, "install")[0] == 0


@pytest.mark.parametrize("command", ["install", "uninstall"])
def test_with_an_old_addin_locked_nothing_changes(machine, capsys, monkeypatch, command):
    machine.addin.parent.mkdir(parents=True)
    machine.addin.write_bytes(b"old")
    machine.record_python(Path("old.exe"))
    hold_open(monkeypatch, machine.addin)
    status, said = run(capsys, command)
    assert (status, "Close every Excel window" in said) == (2, True)
    assert (files_of(machine), machine.addin.read_bytes()) == ([machine.addin], b"old")
    assert machine.recorded_python == Path("old.exe")


def test_a_signed_addin_is_kept_and_a_stale_one_replaced(machine, capsys):
    package = OfficeFile(build.addin())
    package.put("xl/vbaProjectSignature.bin", "signed")
    machine.addin.parent.mkdir(parents=True)
    machine.addin.write_bytes(package.to_bytes())
    machine.winreg.put(USER, SECURITY, {"RequireAddinSig": 1})
    assert run(capsys, "install")[0] == 0
    assert machine.addin.read_bytes() == package.to_bytes()
    package.replace("customUI/customUI14.xml", "Price book", "Price")
    machine.addin.write_bytes(package.to_bytes())
    assert "another version" in run(capsys, "doctor")[1]
    run(capsys, "install")
    assert machine.addin.read_bytes() == build.addin()


def test_an_addin_saved_by_the_vba_editor_is_current_unless_its_code_changed(tmp_path):
    path = tmp_path / "zcr_xl.xlam"
    line = "Private WithEvents mExcel As Application\r\n"
    for added, current in (("Attribute mExcel.VB_VarHelpID = -1", True), ("Dim other", False)):
        path.write_bytes(build.addin())
        with ExcelFile(path) as file:
            source = build.modules()["ThisWorkbook"]
            file.set_module("ThisWorkbook", source.replace(line, f"{line}{added}\r\n"))
            file.save()
        with ExcelFile(path) as file:
            assert added in file.vba_modules()["ThisWorkbook"]
        assert build.is_current(path) == current


def test_open_copies_the_examples_once_and_starts_a_new_excel(machine, capsys, monkeypatch):
    started = []
    monkeypatch.setattr(install.subprocess, "Popen", started.append)
    folder = machine.roaming.parent / "OneDrive" / "ZCR"
    run(capsys, "install", "--open")
    (folder / "sofr_desk.xlsx").write_bytes(b"my edits")
    run(capsys, "install", "--open")
    assert started[0] == [Path("EXCEL.EXE"), "/x", folder / "paper_pricer.xlsx"]
    assert (folder / "paper_pricer.xlsx").read_bytes() == shipped.PAPER_PRICER.read_bytes()
    assert (folder / "sofr_desk.xlsx").read_bytes() == b"my edits"


def test_a_path_beyond_the_code_page_is_recorded_in_its_short_form(machine, capsys, monkeypatch):
    long_form = machine.python.parents[2].with_name("田中") / "Scripts" / "python.exe"
    use(monkeypatch, replace(machine, python=long_form))
    windows = SimpleNamespace(GetShortPathName=lambda folder: folder)  # short names are off
    monkeypatch.setitem(sys.modules, "win32api", windows)
    status, said = run(capsys, "install")
    assert (status, "lacks its letters" in said, files_of(machine)) == (2, True, [])
    windows.GetShortPathName = lambda _: str(machine.python.parent)
    assert run(capsys, "install")[0] == 0
    assert machine.recorded_python == machine.python


def test_the_stores_python_is_refused(machine, capsys, monkeypatch):
    use(monkeypatch, replace(machine, base_python=Path(r"C:\Program Files\WindowsApps\Python")))
    status, said = run(capsys, "install")
    assert (status, "python.org" in said, files_of(machine)) == (2, True, [])


SETTINGS = {
    "VBA is turned off": (SYSTEM, r"Software\Policies\Microsoft\Office\16.0\Common", {"VBAOff": 1}),
    "disable all add-ins": (USER, SECURITY, {"disablealladdins": 1}),
    "only signed add-ins": (USER, SECURITY.replace("Policies\\", ""), {"RequireAddinSig": 1}),
    "after a crash": (
        USER,
        r"Software\Microsoft\Office\16.0\Excel\Resiliency\DisabledItems",
        {"1A2B": r"c:\XLSTART\ZCR_XL.xlam".encode("utf-16-le")},
    ),
    "child processes": (SYSTEM, rf"{ASR}\Rules", {CHILD_PROCESSES.upper(): "1"}),
    "Win32 API": (SYSTEM, rf"{DEFENDER}\Policy Manager", {"ASRRules": f"x=2|{WIN32_CALLS}=6"}),
    "Excel 2019": (
        SYSTEM,
        r"Software\Microsoft\Office\ClickToRun\Configuration",
        {"ProductReleaseIds": "ProPlus2019Volume,VisioPro2021Volume"},
    ),
}


def faults(machine):
    return [finding for finding in doctor.diagnose(machine) if finding.remedy]


@pytest.mark.parametrize("words", SETTINGS)
def test_doctor_names_a_setting_that_blocks_the_addin(machine, words):
    install.install(machine)
    machine.winreg.put(*SETTINGS[words])
    assert [words in fault.fact for fault in faults(machine)] == [True]


def test_doctor_names_every_fault_in_one_run(machine, capsys):
    for setting in SETTINGS.values():
        machine.winreg.put(*setting)
    status, said = run(capsys, "doctor")
    assert status == 1
    assert all(words in said for words in (*SETTINGS, "add-in is missing", "No Python"))


def test_cloud_policy_is_read_and_overrides_group_policy(machine):
    install.install(machine)
    cloud = SECURITY.replace("Microsoft", r"Microsoft\Cloud")
    machine.winreg.put(USER, cloud, {"DisableAllAddins": 1})
    assert "disable all add-ins" in faults(machine)[0].fact
    machine.winreg.put(USER, SECURITY, {"DisableAllAddins": 1})
    machine.winreg.put(USER, cloud, {"DisableAllAddins": 0})
    assert faults(machine) == []


def test_settings_that_do_not_block_are_no_fault(machine):
    install.install(machine)
    machine.winreg.put(USER, SECURITY, {"VBAWarnings": 4})  # XLSTART is still trusted
    machine.winreg.put(SYSTEM, rf"{ASR}\Rules", {CHILD_PROCESSES: "1", WIN32_CALLS: "2"})
    machine.winreg.put(SYSTEM, rf"{ASR}\ASROnlyExclusions", {str(machine.python.parents[1]): 0})
    assert faults(machine) == []
    machine.winreg.put(USER, rf"{SECURITY}\Trusted Locations", {"AllLocationsDisabled": 1})
    assert "trusts no folder" in faults(machine)[0].fact


@pytest.mark.parametrize(
    ("harm", "words"),
    [
        (lambda machine: machine.python.unlink(), "is gone"),
        (lambda machine: (machine.python.parents[1] / DLL_NAMES[1]).unlink(), DLL_NAMES[1]),
        (lambda machine: machine.winreg.DeleteKey(SYSTEM, EXCEL), "Excel was not found"),
    ],
)
def test_doctor_names_what_is_missing(machine, harm, words):
    install.install(machine)
    harm(machine)
    assert [words in fault.fact for fault in faults(machine)] == [True]


@pytest.mark.parametrize(
    ("status", "output", "words"),
    [
        (1, "Traceback\nImportError: no pywin32\n", "cannot load zcr-xl: ImportError: no pywin32"),
        (0, "0.1.0 0.38.0", "has xlwings 0.38.0"),
        (0, "0.0.1 0.37.8", "has zcr-xl 0.0.1"),
    ],
)
def test_doctor_names_a_python_that_does_not_fit(machine, monkeypatch, status, output, words):
    install.install(machine)
    probe_gives(monkeypatch, status, output)
    assert [words in fault.fact for fault in faults(machine)] == [True]


def test_the_probe_really_runs(tmp_path):
    """Away from Windows it gets as far as xlwings' need for pywin32."""
    assert "does not start" in doctor._probe(tmp_path / "python.exe").fact
    finding = doctor._probe(Path(sys.executable))
    assert finding.remedy is None if sys.platform == "win32" else "pywin32" in finding.fact


@pytest.mark.skipif(sys.platform == "win32", reason="it would really install")
@pytest.mark.parametrize(
    ("command", "status"), [("install", 2), ("uninstall", 2), ("selftest", 2), ("doctor", 0)]
)
def test_other_systems_are_told_what_works(capsys, command, status):
    found, said = run(capsys, command)
    assert (found, "zcr-xl report" in said, "Excel for Windows" in said) == (status, True, True)
