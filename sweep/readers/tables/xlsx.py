"""What python-calamine does not tell of an xlsx file: its extent, percent cells and errors."""

import io
import posixpath
import re
import zipfile
from xml.etree import ElementTree

from sweep.errors import InputError

MOST_CELLS = 50_000_000  # a sheet is held as a full rectangle
_BUILT_IN_PERCENT = ("9", "10")
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c\b([^>]*?)\br="([A-Z]{1,3})(\d{1,7})"([^>]*)(?<!/)>')
_ERROR = re.compile(rb"(?:[^<]*</?(?:\w+:)?f\b[^>]*>){0,2}\s*<(?:\w+:)?v>(#[ -;=-~]{1,20})<")
_STYLE = re.compile(rb'\bs="(\d+)"')


def marked_cells(data: bytes, name: str, sheet: str) -> dict[tuple[int, int], str]:
    """Return "%" for each cell shown as percent, and the text of each error such as #DIV/0!.

    The keys are row and column, from 0. A sheet that is too large to hold is refused, and a
    workbook that is not xlsx has no marks.
    """
    if not zipfile.is_zipfile(io.BytesIO(data)):
        return {}
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            return {}
        styles = _percent_styles(archive)
        xml = archive.read(_sheet_path(archive, sheet))
    cells = _FILLED_CELL.findall(xml)
    columns = {letters: _column_index(letters) for letters in {cell[1] for cell in cells}}
    height = max((int(cell[2]) for cell in cells), default=0)
    width = max(columns.values(), default=0) + 1
    if height * width > MOST_CELLS:
        raise InputError(
            f"{name}, sheet {sheet!r} spans {height:,} rows and {width:,} columns; the limit is "
            f"{MOST_CELLS:,} cells. Delete stray cells, or save it as CSV or Parquet."
        )
    marks = {
        (int(row) - 1, columns[letters]): "%"
        for before, letters, row, after in (cells if styles else ())
        if (style := _STYLE.search(before + after)) and int(style[1]) in styles
    }
    for cell in _FILLED_CELL.finditer(xml) if b't="e"' in xml else ():
        if b't="e"' in cell[0] and (error := _ERROR.match(xml, cell.end())):
            marks[int(cell[3]) - 1, columns[cell[2]]] = error[1].decode()
    return marks


def _column_index(letters: bytes) -> int:
    """Return the position, from 0, of a column such as "AB"."""
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters))) - 1


def _sheet_path(archive: zipfile.ZipFile, sheet: str) -> str:
    """Return the path of the file in the archive that holds a sheet."""
    book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    entry = next(e for e in book.iterfind(".//{*}sheet") if e.get("name") == sheet)
    link = next(value for key, value in entry.items() if key.endswith("}id"))
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    target = next(e.attrib["Target"] for e in links if e.get("Id") == link)
    return posixpath.normpath(posixpath.join("xl", target)).lstrip("/")


def _percent_styles(archive: zipfile.ZipFile) -> set[int]:
    """Return the numbers of the cell styles that show a value as percent."""
    if "xl/styles.xml" not in archive.namelist():
        return set()
    styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
    formats = {*_BUILT_IN_PERCENT}
    for custom in styles.iterfind("{*}numFmts/{*}numFmt"):
        # A percent sign in quotes or after a backslash is only a label.
        if "%" in re.sub(r'"[^"]*"|\\.', "", custom.get("formatCode", "")):
            formats.add(custom.get("numFmtId", ""))
    used = styles.iterfind("{*}cellXfs/{*}xf")
    return {number for number, style in enumerate(used) if style.get("numFmtId") in formats}
