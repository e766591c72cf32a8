"""The link by which a workbook's formulas reach the add-in.

Excel stores a call to an add-in as `[1]!Name(...)`, where 1 is an external link. A link of the
kind `xlStartup` means "in this user's XLSTART folder", so the file works for every user.
"""

import re

from zcr_xl.addin.office_file import (
    CONTENT_TYPES,
    WORKBOOK,
    WORKBOOK_RELATIONS,
    XML_HEAD,
    Package,
)
from zcr_xl.addin.shipped import ADDIN_NAME

_RELATIONS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
_STARTUP = "http://schemas.microsoft.com/office/2006/relationships/xlExternalLinkPath/xlStartup"
_LINK = "xl/externalLinks/externalLink1.xml"
_LINK_RELATIONS = "xl/externalLinks/_rels/externalLink1.xml.rels"
_FORMULA = re.compile(r"<f[ >].*?</f>", re.DOTALL)
_CALL = re.compile(r"\b(Zcr\w+)\(")
# For each part: what the link adds to it, and the text that this goes before.
_MENTIONS = {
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


def add_link(package: Package) -> None:
    """Send every call of a Zcr function to the add-in."""
    called: set[str] = set()

    def linked(formula: re.Match[str]) -> str:
        called.update(_CALL.findall(formula[0]))
        return _CALL.sub(r"[1]!\1(", formula[0])

    for sheet in package.worksheets():
        package.put(sheet, _FORMULA.sub(linked, package.text(sheet)))
    for part, (mention, anchor) in _MENTIONS.items():
        package.insert_before(part, anchor, mention)
    names = "".join(f'<definedName name="{name}"/>' for name in sorted(called))
    package.put(
        _LINK,
        f'{XML_HEAD}<externalLink xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main">'
        f'<externalBook xmlns:r="{_RELATIONS}" r:id="rId1">'
        f'<sheetNames><sheetName val="Sheet1"/></sheetNames><definedNames>{names}</definedNames>'
        '<sheetDataSet><sheetData sheetId="0"/></sheetDataSet></externalBook></externalLink>',
    )
    package.put(
        _LINK_RELATIONS,
        f'{XML_HEAD}<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/'
        f'relationships"><Relationship Id="rId1" Type="{_STARTUP}" Target="{ADDIN_NAME}" '
        'TargetMode="External"/></Relationships>',
    )


def remove_link(package: Package) -> None:
    """Undo `add_link`, for a workbook that is to carry the functions itself."""
    for sheet in package.worksheets():
        package.put(sheet, package.text(sheet).replace("[1]!Zcr", "Zcr"))
    for part, (mention, _) in _MENTIONS.items():
        package.replace(part, mention, "")
    del package.parts[_LINK], package.parts[_LINK_RELATIONS]
