"""The names of the files that `sap4jax run` writes."""

import argparse
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Self

if TYPE_CHECKING:
    from legacy_io import Deck

# One name for all decks of a folder, so that a second deck finds the modes of the first.
RESTART_NAME = "sap4jax-restart.npz"


@dataclass(frozen=True)
class Outputs:
    listing: Path
    json: Path | None
    html: Path | None
    vtu: dict[int, Path]  # by data set, from 1
    stresses: Path | None
    restart: Path
    restart_is_output: bool

    @classmethod
    def named(cls, path: Path, deck: "Deck", arguments: argparse.Namespace) -> Self:
        solved = {n: one for n, one in enumerate(deck.data_sets, start=1) if not one.check_only}
        listing = arguments.output or path.with_suffix(".OUT" if path.suffix.isupper() else ".out")
        # Other files go beside the listing, unless that is a device such as /dev/null.
        beside = listing if listing.is_file() or not listing.exists() else path
        saves_stresses = any(one.saves_stresses for one in solved.values())
        vtu = {number: arguments.vtu for number in solved if arguments.vtu}
        if len(vtu) > 1:
            vtu = {number: file.with_stem(f"{file.stem}-{number}") for number, file in vtu.items()}
        return cls(
            listing,
            arguments.json,
            arguments.html,
            vtu,
            beside.with_name(f"{beside.stem}-stresses.npz") if saves_stresses else None,
            arguments.restart or path.with_name(RESTART_NAME),
            any(one.analysis.name == "MODAL" for one in solved.values()),
        )

    def by_name(self) -> dict[str, Path | None]:
        return {
            "the restart file": self.restart if self.restart_is_output else None,
            "the listing": self.listing,
            "--json": self.json,
            "--html": self.html,
            "the stress file": self.stresses,
            **{f"--vtu (data set {number})": file for number, file in self.vtu.items()},
        }
