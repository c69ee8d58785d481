"""Workbooks written part by part, so that any part can be of any size or shape."""

import zipfile
from itertools import chain

MAIN = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
PACKAGE = "http://schemas.openxmlformats.org/package/2006"
LINKS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml"
HEADER_ROW = b'<row><c t="inlineStr"><is><t>count</t></is></c></row>'
ROW = b"<row><c><v>1</v></c></row>"


def repeated(piece, times):
    """In blocks, so that the whole is never in memory."""
    step = max(1, 1_000_000 // len(piece))
    for done in range(0, times, step):
        yield piece * min(step, times - done)


def _element(name, pieces, more=""):
    return chain([f'<{name} xmlns="{MAIN}"{more}>'.encode()], pieces, [f"</{name}>".encode()])


def write_workbook(path, rows=(ROW,), strings=(), styles=(), sheets=1, method=zipfile.ZIP_DEFLATED):
    """One column, `count`. `rows`, `strings` and `styles` give pieces of their parts' XML."""
    listed = (f'<sheet name="s{n}" sheetId="{n + 1}" r:id="a"/>'.encode() for n in range(sheets))
    cells = chain([b'<dimension ref="A1"/><sheetData>', HEADER_ROW], rows, [b"</sheetData>"])
    parts = {
        "[Content_Types].xml": [
            f'<Types xmlns="{PACKAGE}/content-types">'
            f'<Override PartName="/xl/workbook.xml" ContentType="{TYPE}.sheet.main+xml"/>'
            f'<Override PartName="/xl/strings.xml" ContentType="{TYPE}.sharedStrings+xml"/>'
            "</Types>".encode()
        ],
        "xl/_rels/workbook.xml.rels": [
            f'<Relationships xmlns="{PACKAGE}/relationships">'
            f'<Relationship Id="a" Type="{LINKS}/worksheet" Target="sheet.xml"/>'
            "</Relationships>".encode()
        ],
        "xl/workbook.xml": _element(
            "workbook", [b"<sheets>", *listed, b"</sheets>"], f' xmlns:r="{LINKS}"'
        ),
        "xl/styles.xml": _element("styleSheet", chain([b"<cellXfs>"], styles, [b"</cellXfs>"])),
        "xl/strings.xml": _element("sst", strings),
        "xl/sheet.xml": _element("worksheet", cells),
    }
    with zipfile.ZipFile(path, "w", method) as archive:
        for name, pieces in parts.items():
            with archive.open(name, "w") as part:
                for piece in pieces:
                    part.write(piece)
    return path


def understate(path, name, size):
    """Makes the zip's directory give a false size for one part."""
    content = bytearray(path.read_bytes())
    at = content.rindex(name.encode()) - 22
    content[at : at + 4] = size.to_bytes(4, "little")
    path.write_bytes(content)
