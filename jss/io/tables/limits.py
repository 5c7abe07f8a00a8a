"""Limits on data files. They lie well above real use, and keep a wrong or damaged file from exhausting memory."""

MAX_FILE_BYTES = 100_000_000
MAX_UNPACKED_BYTES = 300_000_000  # of a workbook; a full sheet of three columns takes about half of this
MAX_ROWS = 5_000_000
MAX_LINE_LENGTH = 100_000
MAX_CELLS = 50_000_000  # of a sheet, empty ones included
MAX_LOADED_CELLS = 10_000_000  # of an .ods workbook, which is held in memory whole
HEADER_SEARCH_ROWS = 200
