"""Searches an outside program's output as it arrives, so that any amount fits in memory."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import IO

# Output is searched in pieces of whole lines. One piece holds all that most programs print, so
# searching does not hold them up. Pieces overlap, because a pattern may span several lines.
_PIECE_BYTES, _OVERLAP_BYTES = 1 << 22, 1 << 16
_ENDING = 200  # Characters.


def last_matches(stream: IO[bytes], patterns: Sequence[str]) -> tuple[dict[str, str], str]:
    """Reads to the end. Returns the group of each pattern's last match, and how the output ends."""
    found, overlap, text = {}, b"", ""
    while piece := stream.read(_PIECE_BYTES):
        piece = overlap + piece + stream.readline(_OVERLAP_BYTES)
        text = piece.decode(errors="replace")
        for pattern in patterns:
            for match in re.finditer(pattern, text, re.MULTILINE):
                found[pattern] = match[1] or ""
        _, newline, whole_lines = piece[-_OVERLAP_BYTES:].partition(b"\n")
        overlap = whole_lines if newline else piece[-_OVERLAP_BYTES:]
    return found, text.strip()[-_ENDING:]
