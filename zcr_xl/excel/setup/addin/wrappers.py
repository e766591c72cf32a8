"""What the add-in holds for each worksheet function: a VBA wrapper, and help for the wizard."""

from xml.sax.saxutils import escape

from zcr_xl.excel.functions.catalogue import FUNCTIONS, FunctionSpec

GENERATED = "Generated from zcr_xl.worksheet.functions by: python workbooks/regenerate.py"
_FINANCIAL = 1  # the Function Wizard's category
_ARGUMENT_HELP = "{8193D73E-4604-4355-AFF4-8A2333D13BE4}"  # [MS-OFFMACRO2] 2.2.2.1.1
_X14 = "http://schemas.microsoft.com/office/spreadsheetml/2009/9/main"


def wrapper_module() -> str:
    """The text of `vba/ZcrFunctions.bas`."""
    head = f'Attribute VB_Name = "ZcrFunctions"\n\' {GENERATED}\nOption Explicit\n'
    return "\n".join([head, *map(_wrapper, FUNCTIONS)])


def _wrapper(spec: FunctionSpec) -> str:
    """One function's VBA. Its description is in attributes, so none is registered at run time."""
    parameters = ", ".join(
        f"{'Optional ' if argument.optional else ''}{argument.name} As Variant"
        for argument in spec.arguments
    )
    names = ", ".join(argument.name for argument in spec.arguments)
    if spec.name == "ZcrWhy":  # answered in VBA, so that it works when Python does not
        body = f"MessageFor({names})"
    else:
        caller = "TextFrom" if spec.shows_message else "NumbersFrom"
        body = f'{caller}("{spec.name}", Array({names}))'
    description = spec.help.replace('"', '""')
    return (
        f"Public Function {spec.name}({parameters}) As Variant\n"
        f'Attribute {spec.name}.VB_Description = "{description}"\n'
        f'Attribute {spec.name}.VB_ProcData.VB_Invoke_Func = " \\n{_FINANCIAL}"\n'
        f"    {spec.name} = {body}\n"
        "End Function\n"
    )


def argument_help() -> str:
    """The extension of workbook.xml in which Excel keeps the wizard's help for arguments."""
    names = "".join(
        f'<x14:definedName name="{spec.name}">'
        f'<x14:argumentDescriptions count="{len(spec.arguments)}">'
        + "".join(
            f'<x14:argumentDescription index="{index}">{escape(argument.help)}'
            "</x14:argumentDescription>"
            for index, argument in enumerate(spec.arguments)
        )
        + "</x14:argumentDescriptions></x14:definedName>"
        for spec in FUNCTIONS
    )
    return (
        f'<ext uri="{_ARGUMENT_HELP}" xmlns:x14="{_X14}">'
        f"<x14:definedNames>{names}</x14:definedNames></ext>"
    )
