"""Puts each named proxy between callers and an upstream. Arguments: PROXY..."""

import contextlib
import re
import sys
import tempfile
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import urlsplit

from decisions.proxies import running_proxy
from support.gateway import Database, Gateway

PATH = "/invoices?page=2"
APP = "https://app.example.com"
# All that HTTP allows in a header's name, besides letters and digits.
PUNCTUATION = "-_.!#$%&'*+^`|~"


class Recorder(BaseHTTPRequestHandler):
    def do_GET(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        # Names are folded as the most lenient CGI server does.
        headers = [(re.sub(r"[\W_]", "-", name.lower()), v) for name, v in self.headers.items()]
        identity = sorted(header for header in headers if header[0].startswith("rolegate-"))
        self.server.arrivals.append((self.command, self.path, body, identity))
        self.send_response(204)
        if "Origin" in self.headers and self.command == "POST":
            # An upstream may do CORS too, and a browser refuses the header if it comes twice.
            self.send_header("Access-Control-Allow-Origin", APP)
        self.end_headers()

    do_POST = do_OPTIONS = do_GET

    def log_message(self, *_):
        pass


@contextlib.contextmanager
def recording_upstream():
    with HTTPServer(("127.0.0.1", 0), Recorder) as server:
        server.arrivals = []
        threading.Thread(target=server.serve_forever, args=[0.05], daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()


class Scene:
    """The callers, and what the upstream must see of their requests."""

    def __init__(self, root, proxy_url, arrivals):
        self.proxy_url, self.arrivals = proxy_url, arrivals
        self.nobody = Gateway(root.url, None)
        self.reader = root.service(tenantId="acme", roleIds=["invoice-reader"])[1]
        self.member = root.service(tenantId="acme")[1]
        self.outsider = root.service(tenantId="globex", roleIds=["account-administrator"])[1]
        self.root = root

    def identity(self, caller, tenant):
        """Every header that rolegate sets on a yes, so that a new one cannot go untested."""
        status, headers, _ = caller.request("GET", f"/forward-auth/{tenant}/invoice:read")
        ours = {n.lower(): v for n, v in headers.items() if n.lower().startswith("rolegate")}
        assert status == 200 and ours.keys() >= {"rolegate-actor", "rolegate-tenant"}, headers
        return ours

    def send(self, caller, headers, method, body=None):
        credential = {} if caller.key else {"Authorization": None}
        return Gateway(self.proxy_url, caller.key).request(method, PATH, body, credential | headers)

    def passes(self, caller, headers, method="GET", body=None, tenant="acme"):
        status, reply_headers, _ = self.send(caller, headers, method, body)
        content = b"" if body is None else str(body).encode()
        expected = [(method, PATH, content, sorted(self.identity(caller, tenant).items()))]
        assert (status, self.arrivals) == (204, expected), (headers, status, self.arrivals)
        self.arrivals.clear()
        return reply_headers

    def stops(self, caller, headers, statuses, method="GET", body=None):
        status, reply_headers, _ = self.send(caller, headers, method, body)
        assert status in statuses and not self.arrivals, (method, headers, status, self.arrivals)
        assert status != 401 or "WWW-Authenticate" in reply_headers
        return reply_headers


def check_callers(scene):
    scene.passes(scene.reader, {})
    scene.passes(scene.reader, {}, "POST", 1200)
    for headers in ({}, scene.identity(scene.reader, "acme")):
        scene.stops(scene.nobody, headers, [401])
        scene.stops(scene.member, headers, [403])
    # The outsider has the permission at home, so only the route's tenant stands in its way.
    for tenant in (None, scene.identity(scene.outsider, "globex")["rolegate-tenant"], "acme"):
        scene.stops(scene.outsider, {"Rolegate-Tenant": tenant}, [403])


def check_spellings(scene):
    theirs = scene.identity(scene.outsider, "globex")
    for mark in PUNCTUATION:
        cases = [
            {case(name).replace("-", mark): value for name, value in theirs.items()}
            for case in (str.lower, str.title, str.upper)
        ]
        for headers in [*cases, cases[0] | cases[1] | cases[2]]:
            scene.passes(scene.reader, headers)
    # Proxies drop the headers that `Connection` names, which must not cost the upstream ours.
    scene.passes(scene.reader, {"Connection": ", ".join(theirs)})


def check_cors(scene):
    def listed(headers, name):
        return re.findall(r"[^\s,]+", ",".join(headers.get_all(name, [])).lower())

    def origins(headers):
        return listed(headers, "Access-Control-Allow-Origin")

    origin, asking = {"Origin": APP}, {"Access-Control-Request-Method": "PUT"}
    preflight = origin | asking | {"Access-Control-Request-Headers": "authorization,content-type"}
    answer = scene.stops(scene.nobody, preflight, [200, 204], "OPTIONS")
    assert origins(answer) == [APP], answer
    assert "put" in listed(answer, "Access-Control-Allow-Methods"), answer
    assert {"authorization", "content-type"} <= {*listed(answer, "Access-Control-Allow-Headers")}
    for other in ("https://elsewhere.example", f"{APP}.elsewhere.example", "null"):
        answer = scene.stops(scene.nobody, preflight | {"Origin": other}, [200, 204], "OPTIONS")
        assert not origins(answer), answer
        assert not origins(scene.passes(scene.reader, {"Origin": other}))

    # Looking like a preflight, wholly or in part, opens no way to the upstream.
    overriding = preflight | {"X-HTTP-Method-Override": "POST"}
    scene.stops(scene.nobody, overriding, [200, 204], "OPTIONS", 1200)
    for method in ("GET", "POST"):
        scene.stops(scene.nobody, preflight, [401], method)
    for headers in ({}, origin, asking):
        scene.stops(scene.nobody, headers, [401], "OPTIONS")
        scene.passes(scene.reader, headers, "OPTIONS")

    # The page may read the request's own reply, be it a refusal.
    for answer in (
        scene.passes(scene.reader, origin),
        scene.passes(scene.reader, origin, "POST", 1200),
    ):
        assert origins(answer) == [APP] and "origin" in listed(answer, "Vary"), answer
    assert origins(scene.stops(scene.nobody, origin, [401])) == [APP]
    assert origins(scene.stops(scene.member, origin, [403])) == [APP]


def check_default_tenant(scene):
    scene.passes(scene.outsider, {}, tenant="globex")
    scene.passes(scene.root, {"Rolegate-Tenant": "acme", "Rolegate.Tenant": "globex"})
    scene.stops(scene.outsider, {"Rolegate-Tenant": "acme"}, [403])


def check_outage(scene):
    """With the gateway gone the proxy must fail closed. Some log errors here."""
    scene.root.process.kill()
    scene.root.process.wait()
    scene.stops(scene.reader, {}, [500, 502, 503])


ROUTES = {
    "acme": [check_callers, check_spellings, check_cors],
    "-": [check_default_tenant, check_outage],
}


def check(proxy):
    with (
        tempfile.TemporaryDirectory() as folder,
        Database(f"{folder}/rolegate.db").serve("--demo") as root,
        recording_upstream() as upstream,
    ):
        for tenant, checks in ROUTES.items():
            with running_proxy(proxy, urlsplit(root.url).port, upstream.server_port, tenant) as url:
                scene = Scene(root, url, upstream.arrivals)
                for each in checks:
                    each(scene)
    print(f"{proxy} let only the right caller through, and only under its own identity", flush=True)


if __name__ == "__main__":
    for name in sys.argv[1:] or sys.exit("no proxy was named"):
        check(name)
