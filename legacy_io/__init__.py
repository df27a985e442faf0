"""The SAP IV file formats: decks to plain records and back, and the listing. NumPy only."""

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
