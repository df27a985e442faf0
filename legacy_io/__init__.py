"""The SAP IV file formats: decks to plain records and back, and the listing. NumPy only.

Each kind of line is declared once, as a `layout.CardLayout`, and its records are kept in a
`layout.Table`. `cards` walks through the lines of a deck. It reads them one at a time with
`line_reader`, or long runs of plain ones with `bulk_reader`. Each section of a data set has a
module that reads, checks and writes it, and reports what it finds to a `diagnostics.Report`.
"""

from legacy_io.data_set import DataSet
from legacy_io.deck import Deck, parse, read, to_text, write
from legacy_io.diagnostics import DeckError, DeckWarning, Diagnostic
from legacy_io.layout import DoesNotFit

__all__ = [
    "DataSet",
    "Deck",
    "DeckError",
    "DeckWarning",
    "Diagnostic",
    "DoesNotFit",
    "parse",
    "read",
    "to_text",
    "write",
]
