"""Gets one file over HTTP, through failures, resuming where it safely can."""

from __future__ import annotations

import email.utils
import re
import ssl
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import requests
import urllib3

from wbpr_bench.datasets.download.partial import Partial
from wbpr_bench.errors import DownloadError
from wbpr_bench.formats.core.archives import MAX_UNPACKED

Progress = Callable[[int, int | None], None]  # Bytes so far, and in all if that is known.

_RETRIED = {408, 425, 429, 500, 502, 503, 504}
_CONNECT_SECONDS = 5


@dataclass(frozen=True)
class Patience:
    """How long to keep trying. The defaults give a host half a minute, or five once it has sent
    part of the file."""

    timeout: float = 30  # Seconds between bytes.
    tries: int = 6  # In a row with no progress.
    backoff: float = 1  # Seconds before the second try, doubled for each later one.
    longest_wait: float = 120  # A host that asks for more is given up on.
    longest_backoff: float = 60
    more_tries: int = 5  # Added once part of the file is here.

    def brief(self) -> Patience:
        """For a host that is not the only one: one try, and three once it has sent something."""
        return replace(self, timeout=min(self.timeout, 10), tries=1, more_tries=2, longest_wait=2)


class OutageError(DownloadError):
    """The host was given up on, though the same request may work later."""


class _TransientError(Exception):
    def __init__(self, cause: str, wait: float = 0) -> None:
        super().__init__(cause)
        self.wait = wait


def download(
    url: str,
    target: Path,
    progress: Progress,
    patience: Patience,
    say: Callable[[str], None] = lambda _: None,
) -> None:
    """Writes the file to `target`. Raises DownloadError, or OSError if the disk fails.

    `target` is a Partial until the caller moves or discards it. After a failure or an interrupt,
    it stays only if another call can resume it.
    """
    part = Partial(target, url)
    try:
        _retry_until_done(_Transfer(part, progress, patience.timeout), patience, say)
    except BaseException as error:
        if isinstance(error, OSError) or not part.resumable:
            part.discard()
        raise


def _retry_until_done(transfer: _Transfer, patience: Patience, say: Callable[[str], None]) -> None:
    part = transfer.part
    failures, furthest = 0, part.size
    while True:
        try:
            return transfer.attempt()
        except _TransientError as error:
            failures = 1 if part.size > furthest else failures + 1
            furthest = max(furthest, part.size)
            if error.wait > patience.longest_wait:
                raise OutageError(f"{error}, come back in {error.wait:.0f} s") from error
            if failures >= patience.tries + (patience.more_tries if furthest else 0):
                raise OutageError(str(error)) from error
            backoff = min(patience.backoff * 2 ** (failures - 1), patience.longest_backoff)
            wait = max(error.wait, backoff)
            say(f"{error}; trying again in {wait:.0f} s")
            time.sleep(wait)


@dataclass(frozen=True)
class _Transfer:
    part: Partial
    progress: Progress
    timeout: float

    def attempt(self) -> None:
        part, headers = self.part, {"Accept-Encoding": "identity"}
        if part.size and part.validator:
            if part.size == part.total:
                return
            headers |= {"Range": f"bytes={part.size}-", "If-Range": part.validator[1]}
        limits = min(self.timeout, _CONNECT_SECONDS), self.timeout
        try:
            with requests.get(part.url, headers=headers, stream=True, timeout=limits) as reply:
                self._accept(reply)
                self._receive(reply)
        except requests.exceptions.SSLError as error:
            if _refuses_certificate(error):
                raise DownloadError("the host's TLS certificate was refused") from error
            raise _TransientError("the TLS handshake failed") from error
        except (requests.ReadTimeout, urllib3.exceptions.ReadTimeoutError) as error:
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
        part, status, headers = self.part, reply.status_code, reply.headers
        if status in _RETRIED:
            raise _TransientError(f"HTTP {status}", _retry_after(headers.get("Retry-After", "")))
        if status in (206, 416):
            span = re.fullmatch(
                r"bytes (\d{1,18})-\d+/(?:(\d{1,18})|\*)", headers.get("Content-Range", "")
            )
            total = int(span[2]) if span and span[2] else part.total
            fits = span and int(span[1]) == part.size and part.total in (None, total)
            # A 206 need not repeat the validator, so only another value shows a change.
            header, value = part.validator or ("", "")
            if not fits or headers.get(header, value) != value:
                part.discard()
                raise _TransientError("the file changed while it was being fetched")
            part.total = total
        elif status != 200:
            raise DownloadError(f"HTTP {status}")
        elif _is_other_page(reply, part):
            raise _TransientError("a web page came instead of the rest")
        else:
            length = headers.get("Content-Length", "")
            total = int(length) if re.fullmatch("[0-9]{1,18}", length) else None
            part.begin(_validator(reply), total)

    def _receive(self, reply: requests.Response) -> None:
        part = self.part
        with part.path.open("ab" if part.size else "wb") as file:
            # Never decoded: a .gz sent with Content-Encoding stays a .gz, and the readers take off
            # any further layer by its content.
            while chunk := reply.raw.read1(1 << 18, decode_content=False):
                file.write(chunk)
                part.size += len(chunk)
                self.progress(part.size, part.total)
                if max(part.size, part.total or 0) > MAX_UNPACKED:
                    part.discard()
                    raise DownloadError(f"larger than the limit of {MAX_UNPACKED >> 30} GiB")
        if part.total is not None and part.size < part.total:
            raise _TransientError("the connection broke")


def _validator(reply: requests.Response) -> tuple[str, str] | None:
    """The header that identifies this version for If-Range: a strong ETag, or else the date."""
    header = "Last-Modified" if reply.headers.get("ETag", "W/").startswith("W/") else "ETag"
    return (header, reply.headers[header]) if header in reply.headers else None


def _is_other_page(reply: requests.Response, part: Partial) -> bool:
    """Whether this is a web page, such as a login, that must not replace the bytes so far."""
    is_page = reply.headers.get("Content-Type", "").startswith("text/html")
    return is_page and part.resumable and _validator(reply) != part.validator


def _refuses_certificate(error: BaseException | None) -> bool:
    while error is not None and not isinstance(error, ssl.SSLCertVerificationError):
        # urllib3 passes the cause on as an argument.
        wrapped = (cause for cause in error.args if isinstance(cause, BaseException))
        error = next(wrapped, error.__cause__)
    return error is not None


def _retry_after(header: str) -> float:
    if re.fullmatch("[0-9]{1,9}", header.strip()):
        return int(header)
    try:
        return email.utils.parsedate_to_datetime(header).timestamp() - time.time()
    except (ValueError, OverflowError):
        return 0
