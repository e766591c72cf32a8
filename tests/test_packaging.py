"""The project as it is installed: from a wheel, by install.py, and as Excel starts it."""

import os
import runpy
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

from zcr_xl.excel.setup.addin import build

ROOT = Path(__file__).parents[1]


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def scripts(tmp_path_factory):
    """An environment that holds the built wheel, and borrows this one's other packages.

    A path in a .pth file has its own .pth files ignored, so the checkout is not on its path.
    """
    folder = tmp_path_factory.mktemp("wheel")
    run(sys.executable, "-m", "build", "--no-isolation", "--outdir", folder, ROOT)
    venv.create(folder / "env")
    paths = sysconfig.get_paths("venv", {"base": folder / "env", "platbase": folder / "env"})
    python = Path(paths["scripts"], Path(sys.executable).name)
    options = ("--no-deps", "--no-index", "--no-compile", "--disable-pip-version-check")
    run(sys.executable, "-m", "pip", "--python", python, "install", *options, *folder.glob("*.whl"))
    Path(paths["purelib"], "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    found = run(python, "-c", "import zcr_xl; print(zcr_xl.__file__)", cwd=folder)
    assert Path(found.strip()).is_relative_to(folder)
    return python.parent


def test_the_demo_runs_from_a_wheel(scripts, tmp_path):
    run(scripts / "zcr-xl", "demo", cwd=tmp_path)
    assert [path.suffix for path in tmp_path.iterdir()] == [".xlsx"]


def test_a_wheel_builds_the_same_addin_as_the_checkout(scripts, tmp_path):
    run(scripts / "zcr-xl", "build-addin", "-o", "from wheel", cwd=tmp_path)
    for path in build.build_all(tmp_path / "from checkout"):
        assert (tmp_path / "from wheel" / path.name).read_bytes() == path.read_bytes()


@pytest.mark.skipif(sys.platform == "win32", reason="the server would start, and wait for Excel")
def test_excels_command_takes_no_module_from_a_workbooks_folder(tmp_path):
    """Without -I, the same command would run the file that lies beside the workbook."""
    (tmp_path / "zcr_xl.py").write_text("raise SystemExit('from the folder')")
    options = {"cwd": tmp_path, "env": {**os.environ, "PYTHONPATH": str(tmp_path)}}
    command = ["-m", "zcr_xl.excel.server", "{clsid}"]
    plain, isolated = (
        subprocess.run([sys.executable, *flags, *command], capture_output=True, **options).stderr
        for flags in ([], ["-I"])
    )
    assert b"from the folder" in plain
    assert b".serve(class_id)" in isolated  # which fails here for want of pywin32


@pytest.fixture
def installer(monkeypatch, tmp_path):
    """install.py as on Windows, with its commands recorded and not run."""
    main = runpy.run_path(str(ROOT / "install.py"))["main"]
    main.commands, main.failing = [], None

    def succeeds(command, quietly=False):
        main.commands.append([str(word) for word in command])
        return main.failing not in command

    main.__globals__.update(WINDOWS=True, succeeds=succeeds)
    monkeypatch.setenv("LOCALAPPDATA", str(tmp_path / "Zoé Local"))
    return main


def test_one_command_makes_the_environment_installs_and_opens(installer, tmp_path):
    assert installer([]) == 0
    folder = tmp_path / "Zoé Local" / "zcr_xl"
    make, pip, install = installer.commands
    assert make[1:] == ["-m", "venv", str(folder)]
    assert pip[-3:] == ["--only-binary", ":all:", str(ROOT)]
    assert install == [pip[0], "-I", "-m", "zcr_xl", "install", "--open"]
    assert pip[0] == str(folder / "Scripts" / "python.exe")


def test_it_keeps_a_working_environment_and_stops_at_a_failure(installer, tmp_path):
    (tmp_path / "Scripts").mkdir()
    (tmp_path / "Scripts" / "python.exe").touch()
    installer.failing = "--only-binary"
    assert "close Excel" in installer([str(tmp_path)])
    assert [command[4] for command in installer.commands] == ["--version", "install"]


def test_it_refuses_the_stores_python_before_doing_anything(installer, monkeypatch):
    monkeypatch.setattr(sys, "base_prefix", r"C:\Program Files\WindowsApps\Python.3.12")
    assert "python.org" in installer([])
    assert installer.commands == []


def test_it_refuses_an_arm_python_and_names_the_installer_to_take(installer, monkeypatch):
    monkeypatch.setattr(sysconfig, "get_platform", lambda: "win-arm64")
    assert "Windows installer (64-bit)" in installer([])
    assert installer.commands == []


def test_it_makes_anew_the_environment_that_an_arm_python_left(installer, tmp_path, monkeypatch):
    monkeypatch.setattr(sysconfig, "get_platform", lambda: "win-amd64")
    (tmp_path / "Scripts").mkdir()
    for name in ("Scripts/python.exe", "pyvenv.cfg"):
        (tmp_path / name).touch()
    installer.failing = "-c"
    assert installer([str(tmp_path)]) == 0
    assert "win-amd64" in installer.commands[1][-1]
    assert installer.commands[2][1:] == ["-m", "venv", str(tmp_path)]
