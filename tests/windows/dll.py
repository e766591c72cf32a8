"""The VBA host's line to Python on Windows: the real registry, xlwings' real DLL, and real COM.

VBA's values cross as the very VARIANTs that VBA would send. pywin32 cannot make those: it has no
arrays that count from 1, and none inside another.
"""

import ctypes
import winreg
from ctypes import POINTER, byref, c_long, c_void_p
from functools import partial

import pythoncom
from pyopenvba.interpreter._values import (
    EMPTY,
    MISSING,
    VBAArray,
    VBACurrency,
    VBADate,
    VBAErrorValue,
    VBAInt,
    error,
)
from win32com.client import dynamic

from zcr_xl.excel.setup.addin.connector import DLL_NAMES

I4, R8, CURRENCY, DATE, TEXT, ERROR, BOOL, VARIANT = 3, 5, 6, 7, 8, 10, 11, 12
ARRAY, BY_REFERENCE = 0x2000 | VARIANT, 0x4000 | VARIANT
_LEFT_OUT, _CELL_ERRORS = -2147352572, -2146828288
_IDS_OF_NAMES, _INVOKE = 5, 6  # places in IDispatch's table of methods
_METHOD_OR_GET = 3

_ole = ctypes.WinDLL("oleaut32")
_ole.SysAllocString.restype = _ole.SafeArrayCreate.restype = c_void_p


class _Content(ctypes.Union):
    _fields_ = (
        ("short", ctypes.c_int16),
        ("long", ctypes.c_int32),
        ("wide", ctypes.c_int64),
        ("double", ctypes.c_double),
        ("pointer", c_void_p),
        ("record", c_void_p * 2),
    )


class Variant(ctypes.Structure):
    _fields_ = (("kind", ctypes.c_uint16), ("content", _Content))


class _Parameters(ctypes.Structure):
    _fields_ = (("values", POINTER(Variant)), ("names", c_void_p), ("count", ctypes.c_uint64))


def _variant(kind, **content):
    return Variant(kind, _Content(**content))


def _cells(array):
    """A SAFEARRAY lays its items out by column, as VBAArray does."""
    data = POINTER(Variant)()
    _ole.SafeArrayAccessData(array, byref(data))
    _ole.SafeArrayUnaccessData(array)
    return data


def pack(value):
    """Any type that is not here, a Range above all, must not be sent."""
    match value:
        case VBAArray(bounds=bounds, items=items):
            sizes = [n for low, high in bounds for n in (high - low + 1, low)]
            array = _ole.SafeArrayCreate(VARIANT, len(bounds), (c_long * len(sizes))(*sizes))
            cells = _cells(c_void_p(array))
            for place, item in enumerate(items):
                cells[place] = pack(item)
            return _variant(ARRAY, pointer=array)
        case bool():
            return _variant(BOOL, short=-value)
        case VBAInt():
            return _variant(I4, long=value)
        case float():
            return _variant(R8, double=value)
        case str():
            return _variant(TEXT, pointer=_ole.SysAllocString(value))
        case VBADate():
            return _variant(DATE, double=value.serial)
        case VBACurrency():
            return _variant(CURRENCY, wide=int(value * 10_000))
        case VBAErrorValue():
            return _variant(ERROR, long=_CELL_ERRORS + value.number)
    return {EMPTY: Variant(), MISSING: _variant(ERROR, long=_LEFT_OUT)}[value]


def unpack(variant):
    """Any type that is not here is one that a cell might not take."""
    content = variant.content
    if variant.kind == ARRAY:
        array, bounds, low, high = c_void_p(content.pointer), [], c_long(), c_long()
        for axis in range(1, _ole.SafeArrayGetDim(array) + 1):
            _ole.SafeArrayGetLBound(array, axis, byref(low))
            _ole.SafeArrayGetUBound(array, axis, byref(high))
            bounds.append((low.value, high.value))
        made = VBAArray(bounds)
        made.items = [unpack(cell) for cell in _cells(array)[: made.size]]
        assert not any(isinstance(item, VBAArray) for item in made.items)
        return made
    return {
        0: lambda: EMPTY,
        1: lambda: EMPTY,
        I4: lambda: VBAInt(content.long),
        R8: lambda: content.double,
        DATE: lambda: VBADate(content.double),
        TEXT: lambda: ctypes.wstring_at(content.pointer),
        BOOL: lambda: bool(content.short),
    }[variant.kind]()


class ThroughDll:
    """What `GetSetting`, `LoadLibrary` and `XLPyDLLActivateAuto` do in VBA, whose text is ANSI."""

    def __init__(self):
        ctypes.windll.ole32.CoInitialize(None)

    def setting(self, application, section, name):
        path = rf"Software\VB and VBA Program Settings\{application}\{section}"
        try:
            with winreg.OpenKey(winreg.HKEY_CURRENT_USER, path) as key:
                return winreg.QueryValueEx(key, name)[0]
        except FileNotFoundError:
            return None

    def load(self, path):
        return bool(ctypes.windll.kernel32.LoadLibraryA(path.encode("mbcs")))

    def activate(self, command):
        return partial(_call_udf, _server(command))

    def dispatch(self, command):
        """The same server, for a test to look into."""
        pointer = _server(command).content.pointer
        return dynamic.DumbDispatch(pythoncom.ObjectFromAddress(pointer, pythoncom.IID_IDispatch))


def _server(command):
    server = Variant()
    if ctypes.WinDLL(DLL_NAMES[1]).XLPyDLLActivateAuto(byref(server), command.encode("mbcs"), 1):
        raise error(1000, unpack(server))
    return server


def _method(interface, place, *arguments):
    table = ctypes.cast(interface, POINTER(POINTER(c_void_p))).contents
    method = ctypes.WINFUNCTYPE(c_long, *[c_void_p] * (1 + len(arguments)))(table[place])
    return method(interface, *arguments)


def _call_udf(server, module, name, arguments):
    interface, no_id, member = server.content.pointer, (c_long * 4)(), c_long()
    _method(
        interface, _IDS_OF_NAMES, no_id, byref(ctypes.c_wchar_p("CallUDF")), 1, 0, byref(member)
    )
    held, result, fault = pack(arguments), Variant(), (c_void_p * 8)()
    variable = _variant(BY_REFERENCE, pointer=ctypes.addressof(held))
    last_first = (Variant * 3)(variable, pack(name), pack(module))
    given = byref(_Parameters(last_first, None, 3))
    try:
        status = _method(
            interface,
            _INVOKE,
            member.value,
            no_id,
            0,
            _METHOD_OR_GET,
            given,
            byref(result),
            fault,
            0,
        )
        if status:
            raise error(status, ctypes.wstring_at(fault[2]) if fault[2] else f"COM error {status}")
        return unpack(result)
    finally:
        for variant in (held, result, server):
            _ole.VariantClear(byref(variant))
