"""A loopback web server that misbehaves to order."""

import io
import ssl
import tarfile
import threading
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


class Server:
    """`replies[path]` lists the replies to successive requests; the last one is repeated."""

    def __init__(self, tls=None):
        """With an SSL context, the next `dropped_handshakes` connections are closed unanswered."""
        self.replies, self.requests = {}, []
        self.dropped_handshakes = 0
        self.closing = threading.Event()
        outer = self

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                outer.requests.append((self.path, self.headers.get("Range")))
                queue = outer.replies.get(self.path, [status(404)])
                with suppress(ConnectionError):
                    (queue.pop(0) if len(queue) > 1 else queue[0])(self)

            def log_message(self, *_):
                pass

        class Listener(ThreadingHTTPServer):
            def finish_request(self, request, address):
                if outer.dropped_handshakes:
                    outer.dropped_handshakes -= 1
                    request.recv(1 << 16)
                    return
                with (
                    suppress(ssl.SSLError, ConnectionError),
                    tls.wrap_socket(request, server_side=True) if tls else request as socket,
                ):
                    super().finish_request(socket, address)

        self.http = Listener(("127.0.0.1", 0), Handler)
        self.url = f"http{'s' * bool(tls)}://127.0.0.1:{self.http.server_port}"

    def __enter__(self):
        threading.Thread(target=self.http.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.closing.set()
        self.http.shutdown()
        self.http.server_close()


def status(code, body=b"", cut=None, **headers):
    def reply(request):
        request.send_response(code)
        for name, value in ({"Content_Length": len(body)} | headers).items():
            request.send_header(name.replace("_", "-"), str(value))
        request.end_headers()
        request.wfile.write(body[:cut])

    return reply


def file(body, tag='"1"', cut=None, if_range=True):
    """Serves ranges, and drops the connection after `cut` bytes."""

    def reply(request):
        wanted = request.headers.get("Range")
        if not wanted or (if_range and request.headers.get("If-Range") != tag):
            return status(200, body, cut, ETag=tag)(request)
        start = int(wanted.removeprefix("bytes=").rstrip("-"))
        span = f"bytes {start}-{len(body) - 1}/{len(body)}"
        return status(206, body[start:], cut, ETag=tag, Content_Range=span)(request)

    return reply


def hang_up(_):
    """Closes the connection with no reply."""


def tar(members, compression="bz2"):
    packed = io.BytesIO()
    with tarfile.open(fileobj=packed, mode=f"w:{compression}") as archive:
        for name, content in members.items():
            member = tarfile.TarInfo(name)
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))
    return packed.getvalue()
