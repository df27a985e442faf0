"""How much a deck may ask for. A few lines can declare or generate far more than they hold."""

FILE_BYTES = 200_000_000
LINES = 5_000_000
DATA_SETS = 1_000
GROUPS = 2_000
LOAD_CASES = 5_000
MODES = 5_000
# Nodes and elements, typed or generated, summed over the whole file.
ITEMS = 3_000_000
# Nodes plus elements, times load cases or modes, in one data set.
RESULT_ROWS = 50_000_000
# Time steps times the functions, loads and requested components of one history.
HISTORY_VALUES = 200_000_000
ERRORS = 50
WARNINGS = 100
