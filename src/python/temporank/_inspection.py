"""Presents what `temporank inspect` prints."""
from __future__ import annotations

import re
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas


class Inspection:
    """What the data holds, and which windows suit it. It prints as the command does.

    `suggested_window` can be passed to `rank`. It is None if the window was given, or each file is a snapshot.
    """

    def __init__(self, text: str) -> None:
        self.text = text
        self.nodes, self.contacts = (int(line.split()[1].replace(",", "")) for line in text.splitlines()[:2])
        suggested = re.search(r"^suggested: --window (\S+)$", text, re.MULTILINE)
        self.suggested_window = suggested[1] if suggested else None

    def __repr__(self) -> str:
        return self.text

    def windows(self) -> pandas.DataFrame:
        """Returns the table of windows, with its percentages as shares of 1."""
        import pandas
        table = self.text.rpartition("strength > 20\n")[2].partition("\n\n")[0]
        rows = [line.replace(",", "").replace("%", "e-2").strip().rsplit(None, 5) for line in table.splitlines()]
        return pandas.DataFrame([[*map(int, row[1:3]), *map(float, row[3:])] for row in rows],
                                pandas.Index([row[0] for row in rows], name="window"),
                                ["snapshots", "with_contacts", "mean_strength", "isolated_pairs", "strength_over_20"])
