"""How large an input may be. Each limit is checked before the memory for it is taken."""

MAX_FILE_BYTES = 500_000_000  # on disk, and again once unpacked
MAX_ROWS = 10_000_000
MAX_COLUMNS = 20_000
MAX_CELLS = 200_000_000
# Cells of a workbook, or of a published table, each become a Python object.
MAX_SHEET_CELLS = 10_000_000

# Scenario, JSON and YAML files.
MAX_DOCUMENT_BYTES = 5_000_000
MAX_DOCUMENT_VALUES = 200_000
MAX_NESTING = 40
