"""Gets one file over HTTP, through failures, resuming where it safely can."""

from __future__ import annotations

import email.utils
import re
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import requests
import urllib3

from wbpr_bench.errors import DownloadError
from wbpr_bench.formats.archives import MAX_UNPACKED

Progress = Callable[[int, int | None], None]  # Bytes so far, and in all if that is known.

_RETRIED = {408, 425, 429, 500, 502, 503, 504}


@dataclass(frozen=True)
class Patience:
    timeout: float = 30  # Seconds to connect, and between bytes.
    tries: int = 4  # In a row with no progress.
    backoff: float = 1  # Seconds before the second try, doubled for each later one.
    longest_wait: float = 120  # A host that asks for more is given up on.


class _TransientError(Exception):
    def __init__(self, cause: str, wait: float = 0) -> None:
        super().__init__(cause)
        self.wait = wait


def download(url: str, target: Path, progress: Progress, patience: Patience) -> None:
    """Writes the file to `target`. Raises DownloadError, or OSError if the disk fails."""
    transfer = _Transfer(url, target, progress, patience.timeout)
    failures = furthest = 0
    while True:
        try:
            return transfer.attempt()
        except _TransientError as error:
            failures = 1 if transfer.size > furthest else failures + 1
            furthest = max(furthest, transfer.size)
            if error.wait > patience.longest_wait:
                raise DownloadError(f"{error}, come back in {error.wait:.0f} s") from error
            if failures >= patience.tries:
                raise DownloadError(str(error)) from error
            time.sleep(max(error.wait, patience.backoff * 2 ** (failures - 1)))


class _Transfer:
    def __init__(self, url: str, target: Path, progress: Progress, timeout: float) -> None:
        self.url, self.target, self.progress, self.timeout = url, target, progress, timeout
        self.size = 0
        self.total: int | None = None
        # What identifies the version that was begun. Without it, resuming could splice two.
        self.validator: str | None = None

    def attempt(self) -> None:
        headers = {"Accept-Encoding": "identity"}
        if self.size and self.validator:
            headers |= {"Range": f"bytes={self.size}-", "If-Range": self.validator}
        try:
            with requests.get(
                self.url, headers=headers, stream=True, timeout=self.timeout
            ) as reply:
                self._accept(reply)
                self._receive(reply)
        except requests.exceptions.SSLError as error:
            raise DownloadError("the host's TLS certificate was refused") from error
        except (requests.Timeout, urllib3.exceptions.ReadTimeoutError) as error:
            raise _TransientError(f"no answer for {self.timeout:g} s") from error
        except requests.ConnectionError as error:
            raise _TransientError("cannot connect") from error
        except requests.TooManyRedirects as error:
            raise DownloadError("too many redirects") from error
        except (requests.RequestException, urllib3.exceptions.LocationParseError) as error:
            raise DownloadError(f"not a usable address ({type(error).__name__})") from error
        except urllib3.exceptions.HTTPError as error:
            raise _TransientError("the connection broke") from error

    def _accept(self, reply: requests.Response) -> None:
        status = reply.status_code
        if status in _RETRIED:
            raise _TransientError(
                f"HTTP {status}", _retry_after(reply.headers.get("Retry-After", ""))
            )
        tag = reply.headers.get("ETag", "W/")
        validator = reply.headers.get("Last-Modified") if tag.startswith("W/") else tag
        if status in (206, 416):
            span = re.fullmatch(r"bytes (\d+)-\d+/(\d+)", reply.headers.get("Content-Range", ""))
            start, total = map(int, span.groups()) if span else (None, None)
            if start != self.size or self.total not in (None, total) or validator != self.validator:
                self.validator = None
                raise _TransientError("the file changed while it was being fetched")
            self.total = total
        elif status == 200:
            length = reply.headers.get("Content-Length", "")
            self.size, self.validator = 0, validator
            self.total = int(length) if re.fullmatch("[0-9]{1,18}", length) else None
        else:
            raise DownloadError(f"HTTP {status}")

    def _receive(self, reply: requests.Response) -> None:
        with self.target.open("ab" if self.size else "wb") as file:
            # Never decoded: a .gz sent with Content-Encoding stays a .gz, and the readers take off
            # any further layer by its content.
            while chunk := reply.raw.read1(1 << 18, decode_content=False):
                file.write(chunk)
                self.size += len(chunk)
                self.progress(self.size, self.total)
                if max(self.size, self.total or 0) > MAX_UNPACKED:
                    raise DownloadError(f"larger than the limit of {MAX_UNPACKED >> 30} GiB")
        if self.total is not None and self.size < self.total:
            raise _TransientError("the connection broke")


def _retry_after(header: str) -> float:
    if re.fullmatch("[0-9]{1,9}", header.strip()):
        return int(header)
    try:
        return email.utils.parsedate_to_datetime(header).timestamp() - time.time()
    except (ValueError, OverflowError):
        return 0
