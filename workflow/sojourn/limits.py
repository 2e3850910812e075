"""How much input is taken. Each limit is far above real use, and docs/limits.md lists them."""

#: Of one source, with all its files together.
MOST_ROWS = 20_000_000
MOST_COLUMNS = 2_000
MOST_CELLS = 500_000_000
#: Of one file, after unpacking, and of one database extract.
MOST_BYTES = 2_000_000_000
#: A sheet is held as one rectangle, empty cells included.
MOST_SHEET_CELLS = 50_000_000
MOST_CELL_LENGTH = 100_000
#: Of one source, of a zip archive, and likewise the tables of a web page.
MOST_FILES = 10_000
#: The entries of a list of sources that have options of their own.
MOST_SOURCES = 200
#: What one row may stand for.
MOST_COUNT = 1_000_000_000
#: What all the rows may stand for, where each becomes an event of its own.
MOST_EVENTS = 20_000_000
