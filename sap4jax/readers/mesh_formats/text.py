"""The text of a mesh file, however an editor saved it."""

import codecs
import io
from pathlib import Path


def open_text(path: Path) -> io.StringIO:
    """Only names and comments can be beyond ASCII, so a guess at the code page does no harm."""
    data = path.read_bytes()
    is_wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = data.decode("utf-16" if is_wide else "utf-8-sig")
    except UnicodeDecodeError:
        text = data.decode("cp1252", errors="replace")
    file = io.StringIO(text, newline=None)
    file.name = str(path)  # meshio looks for included files beside it
    return file
