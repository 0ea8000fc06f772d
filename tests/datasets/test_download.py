import gzip
import os

import pytest
from support.server import file, status

from wbpr_bench.datasets.download import Patience, download
from wbpr_bench.errors import DownloadError

OLD, NEW = os.urandom(5000), os.urandom(5000)


@pytest.fixture
def get(server, tmp_path, monkeypatch):
    def fetch(*replies, timeout=30):
        server.replies["/g"] = list(replies)
        download(f"{server.url}/g", tmp_path / "g", lambda *_: None, Patience(timeout))
        return (tmp_path / "g").read_bytes()

    fetch.waits = []
    monkeypatch.setattr("wbpr_bench.datasets.download.time.sleep", fetch.waits.append)
    return fetch


def test_retries_back_off_and_honour_retry_after(get):
    assert get(status(503), status(500), status(429, Retry_After=17), file(OLD)) == OLD
    assert get.waits == [1, 2, 17]


def test_a_broken_transfer_resumes_as_long_as_it_makes_progress(get, server):
    assert get(file(OLD, cut=800)) == OLD
    assert [span for _, span in server.requests] == [
        None,
        *(f"bytes={n}-" for n in range(800, 5000, 800)),
    ]


@pytest.mark.parametrize(
    "first, later",
    [
        (file(NEW, cut=800), status(200, NEW, ETag='"1"')),
        (file(OLD, cut=800), file(NEW, '"2"')),
        (file(OLD, cut=800), file(NEW, '"2"', if_range=False)),
        (status(200, OLD, cut=800), file(NEW, if_range=False)),
    ],
    ids=["range ignored", "file changed", "file changed and If-Range ignored", "no validator"],
)
def test_two_versions_are_never_spliced(get, first, later):
    assert get(first, later) == NEW


def test_redirects_are_followed_and_content_encoding_is_left_alone(get, server):
    packed = gzip.compress(OLD)
    server.replies["/moved"] = [status(200, packed, Content_Encoding="gzip")]
    assert get(status(302, Location="/moved")) == packed


@pytest.mark.parametrize(
    "reply, cause, waits",
    [
        (status(404), "HTTP 404", 0),
        (status(503), "HTTP 503", 3),
        (status(503, Retry_After="Fri, 01 Jan 2100 00:00:00 GMT"), "come back in", 0),
        (status(302, Location="/g"), "too many redirects", 0),
        (status(200, OLD, cut=10), "connection broke", 3),
        (status(200, OLD, Content_Length=10**15), "larger than the limit", 0),
    ],
)
def test_hopeless_downloads_end_with_their_cause(get, reply, cause, waits):
    with pytest.raises(DownloadError, match=cause):
        get(reply)
    assert len(get.waits) == waits


def test_a_silent_server_times_out(get, server):
    with pytest.raises(DownloadError, match="no answer"):
        get(lambda _: server.closing.wait(), timeout=0.05)
