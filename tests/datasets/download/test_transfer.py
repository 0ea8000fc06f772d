import gzip
import os
import ssl

import pytest
import trustme
from testkit.server import Server, file, hang_up, status

from wbpr_bench.datasets.download.transfer import Patience, download
from wbpr_bench.errors import DownloadError

OLD, NEW = os.urandom(5000), os.urandom(5000)


@pytest.fixture
def get(server, tmp_path, waits):
    def fetch(*replies, timeout=30):
        server.replies["/g"] = list(replies)
        download(f"{server.url}/g", tmp_path / "g", lambda *_: None, Patience(timeout))
        return (tmp_path / "g").read_bytes()

    return fetch


def test_retries_back_off_and_honour_retry_after(get, waits):
    assert get(status(503), status(500), status(429, Retry_After=17), file(OLD)) == OLD
    assert waits == [1, 2, 17]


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


def test_an_outage_of_minutes_is_waited_out(get, server, waits):
    assert get(file(OLD, cut=4750), *[hang_up] * 8, file(OLD)) == OLD
    assert sum(waits) > 240 and server.requests[-1][1] == "bytes=4750-"


@pytest.mark.parametrize(
    "outage", [hang_up, status(404), status(200, b"Back soon", Content_Type="text/html")]
)
@pytest.mark.parametrize(
    "later, whole", [(file(OLD), OLD), (file(NEW, '"2"'), NEW)], ids=["same", "changed"]
)
def test_the_next_download_resumes_after_a_longer_outage(get, server, outage, later, whole):
    with pytest.raises(DownloadError):
        get(file(OLD, cut=4750), outage)
    server.requests.clear()
    assert get(later) == whole and server.requests == [("/g", "bytes=4750-")]


@pytest.mark.parametrize("validator", ["Last_Modified", "ETag"])
@pytest.mark.parametrize("total", [5000, "*"])
def test_a_206_need_not_repeat_the_validator(get, server, validator, total):
    first = status(200, OLD, cut=800, **{validator: "Thu, 01 Jan 2026 00:00:00 GMT"})
    assert get(first, status(206, OLD[800:], Content_Range=f"bytes 800-4999/{total}")) == OLD
    assert len(server.requests) == 2


def test_what_cannot_be_resumed_is_not_kept(get, tmp_path):
    with pytest.raises(DownloadError):
        get(status(200, OLD, cut=4750), hang_up)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("note", ["", "7", '{"validator": [1, 2], "total": "x", "address": 0}'])
def test_bytes_with_a_damaged_note_are_fetched_again(get, tmp_path, note):
    (tmp_path / "g").write_bytes(OLD[:800])
    (tmp_path / "g.json").write_text(note)
    assert get(file(NEW)) == NEW


@pytest.mark.parametrize(
    "trusted, host, refused",
    [(True, "127.0.0.1", False), (False, "127.0.0.1", True), (True, "other.test", True)],
)
def test_a_dropped_handshake_is_retried_and_a_bad_certificate_is_not(
    tmp_path, monkeypatch, waits, trusted, host, refused
):
    authority, tls = trustme.CA(), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    authority.issue_cert(host).configure_cert(tls)
    (authority if trusted else trustme.CA()).cert_pem.write_to_path(tmp_path / "ca.pem")
    monkeypatch.setenv("REQUESTS_CA_BUNDLE", str(tmp_path / "ca.pem"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with Server(tls) as server:
        server.replies["/g"], server.dropped_handshakes = [file(OLD)], 2
        arguments = f"{server.url}/g", tmp_path / "g", lambda *_: None, Patience()
        if refused:
            with pytest.raises(DownloadError, match="certificate was refused"):
                download(*arguments)
        else:
            download(*arguments)
            assert (tmp_path / "g").read_bytes() == OLD
    assert waits == [1, 2]


def test_redirects_are_followed_and_content_encoding_is_left_alone(get, server):
    packed = gzip.compress(OLD)
    server.replies["/moved"] = [status(200, packed, Content_Encoding="gzip")]
    assert get(status(302, Location="/moved")) == packed


@pytest.mark.parametrize(
    "reply, cause, retries",
    [
        (status(404), "HTTP 404", 0),
        (status(503), "HTTP 503", 5),
        (status(503, Retry_After="Fri, 01 Jan 2100 00:00:00 GMT"), "come back in", 0),
        (status(302, Location="/g"), "too many redirects", 0),
        (status(200, OLD, cut=10), "connection broke", 10),
        (status(200, OLD, Content_Length=10**15), "larger than the limit", 0),
    ],
)
def test_hopeless_downloads_end_with_their_cause(get, waits, reply, cause, retries):
    with pytest.raises(DownloadError, match=cause):
        get(reply)
    assert len(waits) == retries


def test_a_silent_server_times_out(get, server):
    with pytest.raises(DownloadError, match="no answer"):
        get(lambda _: server.closing.wait(), timeout=0.05)
