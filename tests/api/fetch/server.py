"""A mirror on loopback. It serves `{HOST/PATH: bytes}` as the services do, and can fail."""

import json
import re
import threading
import zlib
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple
from urllib.parse import parse_qsl, unquote, urlsplit

PAGE = 2  # keys of a listing, and rows of the World Bank


class Request(NamedTuple):
    path: str
    sent: int
    proxied: bool


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server, url = self.server, urlsplit(self.path)
        self.key, query = unquote(url.path)[1:], dict(parse_qsl(url.query))
        self.spoiled = fault = server.fault(self)
        data = server.files.get(self.key)
        if isinstance(fault, int):
            self.answer(fault, b"<Error/>", {"Retry-After": "0"})
        elif isinstance(fault, bytes):
            self.answer(200, fault)
        elif query.get("list-type") == "2":
            self.answer(*((403, b"") if server.missing == 403 else (200, self.listing(query))))
        elif data is None:
            self.answer(server.missing, b"<Error/>")
        elif isinstance(data, str):
            self.answer(302, b"", {"Location": data})
        elif isinstance(data, list):
            self.answer(200, world_bank_page(data, int(query["page"])))
        else:
            headers = {"ETag": f'"{zlib.crc32(data)}"'}
            span = re.fullmatch(r"bytes=(\d+)-(\d+)", self.headers.get("Range", ""))
            if span and server.ranges:
                headers["Content-Range"] = f"bytes {span[1]}-{span[2]}/{len(data)}"
                self.answer(206, data[int(span[1]) : int(span[2]) + 1], headers)
            else:
                self.answer(200, data, headers)

    def answer(self, status, body, headers=()):
        sent = body[: len(body) // (1 + (self.spoiled == "cut"))]
        self.server.log.append(Request(self.key, len(sent), "://" in self.path[:8]))
        with suppress(ConnectionError):
            self.send_response(status)
            for header in {"Content-Length": len(body), **dict(headers)}.items():
                self.send_header(*header)
            self.end_headers()
            self.wfile.write(sent)

    def listing(self, query):
        prefix, first = query["prefix"], int(query.get("continuation-token", "+0=")[1:-1])
        under = self.key + prefix
        rests = {key.removeprefix(under) for key in self.server.files if key.startswith(under)}
        names = sorted({prefix + "".join(rest.partition("/")[:2]) for rest in rests})
        entries = [
            f"<CommonPrefixes><Prefix>{name}</Prefix></CommonPrefixes>"
            if name.endswith("/")
            else f"<Contents><Key>{name}</Key></Contents>"
            for name in names[first : first + PAGE]
        ]
        if first + PAGE < len(names):
            entries.append(f"<NextContinuationToken>+{first + PAGE}=</NextContinuationToken>")
        root = '<ListBucketResult xmlns="http://s3.amazonaws.com/doc/2006-03-01/">'
        return f"{root}<Prefix>{prefix}</Prefix>{''.join(entries)}</ListBucketResult>".encode()

    def log_message(self, *arguments):
        pass


def world_bank_page(rows, page):
    header = {"page": page, "pages": str(-(-len(rows) // PAGE)), "lastupdated": "2026-07-01"}
    return json.dumps([header, rows[(page - 1) * PAGE : page * PAGE]]).encode("utf-8-sig")


class Server(ThreadingHTTPServer):
    request_queue_size = 64
    ranges, missing = True, 404

    def fault(self, request):
        """Return a status, a body or "cut" to spoil an answer."""

    def fail(self, part, fault, times=10**9, after=0):
        """Spoil `times` answers for each path with `part` in it, once `after` were whole."""

        def spoil(request):
            if part in request.key:
                earlier = sum(logged.path == request.key for logged in self.log)
                return fault if after <= earlier < after + times else None
            return None

        self.fault = spoil

    def sent(self, part=""):
        return sum(request.sent for request in self.log if part in request.path)


@contextmanager
def serve(files):
    with Server(("127.0.0.1", 0), Handler) as server:
        server.files, server.log = dict(files), []
        server.url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()
