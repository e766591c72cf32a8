"""An Office file as its named parts, with edits that fail loudly when they no longer apply."""

import io
import re
import zipfile

CONTENT_TYPES = "[Content_Types].xml"
WORKBOOK = "xl/workbook.xml"
WORKBOOK_RELATIONS = "xl/_rels/workbook.xml.rels"
XML_HEAD = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n'
_FIXED_TIME = (1980, 1, 1, 0, 0, 0)


class OfficeFile:
    """The parts of a zip file, in their order."""

    def __init__(self, data: bytes) -> None:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            self.parts = {name: archive.read(name) for name in archive.namelist()}

    def text(self, part: str) -> str:
        return self.parts[part].decode()

    def put(self, part: str, text: str) -> None:
        self.parts[part] = text.encode()

    def replace(self, part: str, old: str, new: str) -> None:
        """Replace text that must occur exactly once."""
        text = self.text(part)
        if text.count(old) != 1:
            raise RuntimeError(f"{part} holds {old!r} {text.count(old)} times, not once.")
        self.put(part, text.replace(old, new))

    def insert_before(self, part: str, anchor: str, new: str) -> None:
        self.replace(part, anchor, new + anchor)

    def worksheets(self) -> list[str]:
        return [name for name in self.parts if re.fullmatch(r"xl/worksheets/\w+\.xml", name)]

    def to_bytes(self) -> bytes:
        """The same parts give the same bytes, whenever they are written."""
        buffer = io.BytesIO()
        with zipfile.ZipFile(buffer, "w") as archive:
            for name, data in self.parts.items():
                entry = zipfile.ZipInfo(name, _FIXED_TIME)
                entry.create_system = 0
                archive.writestr(entry, data, zipfile.ZIP_DEFLATED)
        return buffer.getvalue()
