from pathlib import Path
from types import SimpleNamespace

import pytest

from sap4jax.cli import main


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Runs a command line in an empty folder, after saving decks given as lists of lines."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("SAP4JAX_NO_CACHE", "1")

    def run(*words, files=None):
        for name, lines in (files or {}).items():
            Path(name).write_text("\n".join(lines) + "\n")
        status = main([str(word) for word in words])
        captured = capsys.readouterr()
        return SimpleNamespace(status=status, out=captured.out, err=captured.err)

    return run
