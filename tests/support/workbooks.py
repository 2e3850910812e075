"""Read a workbook with a library other than the one that wrote it, and alter one."""

import zipfile

from python_calamine import CalamineWorkbook


def sheets_of(path):
    """By sheet, its rows as dicts by heading. An empty cell is ""."""
    book = CalamineWorkbook.from_path(path)
    grids = {name: book.get_sheet_by_name(name).to_python() for name in book.sheet_names}
    return {name: [dict(zip(grid[0], row, strict=True)) for row in grid[1:]] for name, grid in grids.items()}


def parts_of(path):
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name).decode() for name in archive.namelist()}


def repack(path, parts):
    """Without compression, so the bytes differ from XlsxWriter's even if no part does."""
    with zipfile.ZipFile(path, "w") as archive:
        for name, text in parts.items():
            archive.writestr(name, text)
