"""Takes out of a message what a user would not want in a public bug report."""

import getpass
import re
import socket
import sys
import tempfile
from contextlib import suppress
from pathlib import Path


def anonymous(text: str, *folders: Path) -> str:
    """The text without this user's name, this host's name or any file's folder."""
    usual = sys.prefix, Path(__file__).parent.parent, tempfile.gettempdir(), Path.home()
    for folder in (*folders, *usual):
        if len(str(folder)) > 1:  # These may hold spaces, at which the pattern below would stop.
            text = text.replace(str(folder), "")
    text = re.sub(r"(?<![\w.])/(?:[^\s/]+/)*", "", text)
    names = [socket.gethostname()]
    with suppress(OSError, KeyError):  # A container may have no name for the user.
        names.append(getpass.getuser())
    return re.sub(rf"\b({'|'.join(map(re.escape, filter(None, names)))})\b", "...", text)
