"""The link by which a workbook's formulas reach the add-in.

Excel stores a call to an add-in as `[1]!Name(...)`, where 1 is an external link. A link of the
kind `xlStartup` means "in this user's XLSTART folder", so the file works for every user.
"""

import re

from zcr_xl.excel.setup.addin.office_file import (
    CONTENT_TYPES,
    WORKBOOK,
    WORKBOOK_RELATIONS,
    XML_HEAD,
    OfficeFile,
)
from zcr_xl.excel.setup.addin.shipped import ADDIN_NAME

_RELATIONS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
_STARTUP = "http://schemas.microsoft.com/office/2006/relationships/xlExternalLinkPath/xlStartup"
_LINK = "xl/externalLinks/externalLink1.xml"
_LINK_RELATIONS = "xl/externalLinks/_rels/externalLink1.xml.rels"
_FORMULA = re.compile(r"<f[ >].*?</f>", re.DOTALL)
_CALL = re.compile(r"\b(Zcr\w+)\(")
# For each part: what the link adds to it, and the text that this goes before.
_ADDITIONS = {
    CONTENT_TYPES: (
        f'<Override PartName="/{_LINK}" ContentType="application/'
        'vnd.openxmlformats-officedocument.spreadsheetml.externalLink+xml"/>',
        "</Types>",
    ),
    WORKBOOK: (
        '<externalReferences><externalReference r:id="rId900"/></externalReferences>',
        "<definedNames>",
    ),
    WORKBOOK_RELATIONS: (
        f'<Relationship Id="rId900" Type="{_RELATIONS}/externalLink" '
        'Target="externalLinks/externalLink1.xml"/>',
        "</Relationships>",
    ),
}


def add_link(office_file: OfficeFile) -> None:
    """Send every call of a Zcr function to the add-in."""
    called: set[str] = set()

    def linked(formula: re.Match[str]) -> str:
        called.update(_CALL.findall(formula[0]))
        return _CALL.sub(r"[1]!\1(", formula[0])

    for sheet in office_file.worksheets():
        office_file.put(sheet, _FORMULA.sub(linked, office_file.text(sheet)))
    for part, (addition, anchor) in _ADDITIONS.items():
        office_file.insert_before(part, anchor, addition)
    names = "".join(f'<definedName name="{name}"/>' for name in sorted(called))
    office_file.put(
        _LINK,
        f'{XML_HEAD}<externalLink xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main">'
        f'<externalBook xmlns:r="{_RELATIONS}" r:id="rId1">'
        f'<sheetNames><sheetName val="Sheet1"/></sheetNames><definedNames>{names}</definedNames>'
        '<sheetDataSet><sheetData sheetId="0"/></sheetDataSet></externalBook></externalLink>',
    )
    office_file.put(
        _LINK_RELATIONS,
        f'{XML_HEAD}<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/'
        f'relationships"><Relationship Id="rId1" Type="{_STARTUP}" Target="{ADDIN_NAME}" '
        'TargetMode="External"/></Relationships>',
    )


def remove_link(office_file: OfficeFile) -> None:
    """Undo `add_link`, for a workbook that is to carry the functions itself."""
    for sheet in office_file.worksheets():
        office_file.put(sheet, office_file.text(sheet).replace("[1]!Zcr", "Zcr"))
    for part, (addition, _) in _ADDITIONS.items():
        office_file.replace(part, addition, "")
    del office_file.parts[_LINK], office_file.parts[_LINK_RELATIONS]
