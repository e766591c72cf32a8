"""What `build-addin` makes, read back by other tools than the one that wrote it."""

import contextlib
import io
import re
import time
from pathlib import Path
from xml.etree import ElementTree

import pytest
from oletools.olevba import VBA_Parser
from pyopenvba import check_file
from pyvbaanalysis import analyze_loose_files
from vbalidator import precheck

from tests.support.excel.workbook_cells import formulas, opened
from zcr_xl.cli import main
from zcr_xl.errors import ZcrError
from zcr_xl.excel.setup.addin import build, connector, reference, shipped, wrappers
from zcr_xl.excel.setup.addin.office_file import WORKBOOK, OfficeFile
from zcr_xl.worksheet.functions import FUNCTIONS

FILES = ["zcr_xl.xlam", "paper_pricer.xlsm", "sofr_desk.xlsm", "term_sheets.xlsm"]
STALE = "Run: python workbooks/regenerate.py"
# GetSetting is part of VBA, and pyvbaanalysis knows it.
UNKNOWN_TO_VBALIDATOR = ("ZcrPython", "Undefined identifier 'GetSetting' in 'GetConfig'.")
DOCS = Path(__file__).parents[3] / "docs"


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = tmp_path_factory.mktemp("built") / "Zoé's add-in"
    assert main(["build-addin", "-o", str(folder)]) == 0
    return folder


def read_by_olevba(path):
    with contextlib.closing(VBA_Parser(str(path))) as parser:
        return {name: code for _, _, name, code in parser.extract_macros()}


def test_the_wrappers_and_the_reference_follow_the_functions():
    assert (shipped.VBA / "ZcrFunctions.bas").read_text() == wrappers.wrapper_module(), STALE
    assert (DOCS / "trader" / "functions.md").read_text("utf-8") == reference.reference_page(), (
        STALE
    )


def test_the_build_is_reproducible(built, tmp_path, monkeypatch):
    later = time.time() + 1e6
    monkeypatch.setattr(time, "time", lambda: later)
    assert [path.name for path in build.build_all(tmp_path)] == FILES
    for name in FILES:
        assert (tmp_path / name).read_bytes() == (built / name).read_bytes()


@pytest.mark.parametrize("name", FILES)
def test_olevba_reads_back_each_module(built, name):
    found = {Path(module).stem: code for module, code in read_by_olevba(built / name).items()}
    sources = build.modules()
    assert all(found[module].endswith(source) for module, source in sources.items())
    assert all(re.fullmatch(r"Sheet\d+", other) for other in found.keys() - sources.keys())
    assert check_file(built / name).ok


@pytest.mark.parametrize("name", FILES)
def test_the_wizard_has_help_for_every_function_and_argument(built, name):
    package = OfficeFile((built / name).read_bytes())
    for part in package.parts:
        if part.endswith((".xml", ".rels")):
            ElementTree.fromstring(package.parts[part])
    names = ElementTree.fromstring(package.parts[WORKBOOK]).iterfind(".//{*}ext//{*}definedName")
    arguments = {each.get("name"): [help.text for help in each[0]] for each in names}
    code = read_by_olevba(built / name)["ZcrFunctions.bas"]
    described = dict(re.findall(r'Attribute (\w+)\.VB_Description = "(.*)"', code))
    for spec in FUNCTIONS:
        texts = [described[spec.name].replace('""', '"'), *arguments[spec.name]]
        assert texts == [spec.help, *(argument.help for argument in spec.arguments)]
        assert all(10 < len(text) <= 255 for text in texts)


def test_every_button_has_a_callback_that_exists(built):
    ribbon = ElementTree.fromstring(
        OfficeFile((built / FILES[0]).read_bytes()).parts[build._RIBBON]
    )
    buttons = {each.get("label"): each.get("onAction") for each in ribbon.iterfind(".//{*}button")}
    code = read_by_olevba(built / FILES[0])["ZcrRibbon.bas"]
    assert len(buttons) == 13
    assert all(f"Sub {name}(control As IRibbonControl)" in code for name in buttons.values())


def test_a_self_contained_workbook_has_the_same_formulas_and_no_link(built):
    data = (built / FILES[2]).read_bytes()
    assert not [part for part, text in OfficeFile(data).parts.items() if b"externalLink" in text]
    assert b"[1]!" not in b"".join(OfficeFile(data).parts.values())
    linked = opened(shipped.SOFR_DESK.read_bytes())
    assert [formulas(sheet) for sheet in opened(data)] == [formulas(sheet) for sheet in linked]


def test_building_again_spares_a_workbook_that_was_saved_since(tmp_path):
    build.build_all(tmp_path)
    build.build_all(tmp_path)
    saved = tmp_path / FILES[1]
    opened(saved.read_bytes()).save(saved)
    before = saved.read_bytes()
    with pytest.raises(ZcrError, match="may hold your work"):
        build.build_all(tmp_path)
    assert saved.read_bytes() == before


def test_xlwings_part_keeps_its_licence_and_looks_at_no_workbook():
    kept = build.modules()["xlwings"]
    assert "Redistribution and use in source and binary forms" in kept
    assert not re.search(r"Workbook|\.conf|cmd\.exe|WScript|RunPython", kept)
    assert not re.search(r"Environ|CreateObject|Shell", "".join(build.modules().values()))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("xlwings64-0.37.8.dll", "xlwings64-0.38.0.dll"),
        ("Function XLPy()", "Function XLPython()"),
        ("XLPy, XLPyCommand, 1", "XLPy, OtherCommand, 1"),
        ("Private Sub XLPyLoadDLL()", "Private Sub XLPyLoadDLL()\nChDir ActiveWorkbook.Path"),
    ],
)
def test_the_build_fails_if_xlwings_has_changed(old, new):
    with pytest.raises(ZcrError, match=r"xlwings==0\.37\.8"):
        connector.connector_module(connector.installed_source().replace(old, new))


def faults_in(modules, folder):
    """The errors that each of two checkers finds. vbalidator is not asked about xlwings' code."""
    for name, source in modules.items():
        (folder / name).write_bytes(source.encode("cp1252"))
    first = [
        (module, problem.message)
        for module, problems in analyze_loose_files(sorted(folder.iterdir())).items()
        for problem in problems
        if problem.severity.value == "error"
    ]
    with contextlib.redirect_stdout(io.StringIO()):
        errors = precheck(str(folder), host="excel").errors
    second = [(Path(e["file"]).stem, e["message"]) for e in errors if "xlwings" not in e["file"]]
    return first, [fault for fault in second if fault != UNKNOWN_TO_VBALIDATOR]


def test_two_checkers_find_no_fault_in_the_vba(built, tmp_path):
    assert faults_in(read_by_olevba(built / FILES[0]), tmp_path) == ([], [])


def test_the_checkers_do_find_an_argument_that_vba_reserves_and_a_misspelt_name(built, tmp_path):
    modules = read_by_olevba(built / FILES[0])
    modules["ZcrFunctions.bas"] = modules["ZcrFunctions.bas"].replace("expiry", "end")
    modules["ZcrRibbon.bas"] = modules["ZcrRibbon.bas"].replace("    WaitForPython", "    WaitFor")
    first, second = faults_in(modules, tmp_path)
    assert {module for module, _ in first + second} == {"ZcrFunctions", "ZcrRibbon"}
    assert first
    assert second
