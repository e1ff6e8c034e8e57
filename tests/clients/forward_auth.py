"""Runs a real proxy from its recipe in docs/decisions.md, between callers and an upstream."""

import contextlib
import os
import re
import socket
import subprocess
import sys
import tempfile
import threading
import time
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from urllib.parse import urlsplit

from gateway import ROOT, Database, Gateway

NGINX_FRAME = """
daemon off;
master_process off;
pid nginx.pid;
events {{}}
http {{
    access_log off;
    client_body_temp_path body;
    proxy_temp_path proxy;
    fastcgi_temp_path fastcgi;
    scgi_temp_path scgi;
    uwsgi_temp_path uwsgi;
    {recipe}
}}
"""
CADDY_FRAME = """{{
\tadmin off
\tlog {{
\t\tlevel FATAL
\t}}
}}

{recipe}"""
TRAEFIK = (
    "traefik --providers.file.filename={file} --entryPoints.web.address=127.0.0.1:{port}"
    " --global.checkNewVersion=false --global.sendAnonymousUsage=false"
)
# For each proxy: the name of its file, the text around the recipe, and the command that runs it.
PROXIES = {
    "nginx": ("nginx.conf", NGINX_FRAME, "nginx -p . -c {file}"),
    "Caddy": ("Caddyfile", CADDY_FRAME, "caddy run --config {file}"),
    "Traefik": ("dynamic.yaml", "{recipe}", TRAEFIK),
}


class Recorder(BaseHTTPRequestHandler):
    def do_GET(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        # Names are folded as CGI does, where `Rolegate_Actor` is the same header.
        headers = [(name.lower().replace("_", "-"), value) for name, value in self.headers.items()]
        identity = sorted(header for header in headers if header[0].startswith("rolegate-"))
        self.server.arrivals.append((self.command, self.path, body, identity))
        self.send_response(204)
        self.end_headers()

    do_POST = do_GET

    def log_message(self, *_):
        pass


@contextlib.contextmanager
def recording_upstream():
    with HTTPServer(("127.0.0.1", 0), Recorder) as server:
        server.arrivals = []
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()


@contextlib.contextmanager
def reserved_port():
    """Stays bound without listening, so that the proxy can bind it but nobody is handed it."""
    with socket.socket() as holder:
        holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        holder.bind(("127.0.0.1", 0))
        yield holder.getsockname()[1]


def read_recipe(name, actual_ports):
    """The documented text, with nothing changed but its ports."""
    page = (ROOT / "docs/decisions.md").read_text()
    first_block = rf"^### {name}\n.*?^```\w+\n(.*?)^```"
    [recipe] = re.findall(first_block, page, re.MULTILINE | re.DOTALL)
    return re.sub(r"(?<=127\.0\.0\.1:)\d+", lambda port: str(actual_ports[int(port[0])]), recipe)


def wait_until_guarding(process, url):
    """Traefik listens before it has read its routes, and answers 404 until then."""
    deadline = time.monotonic() + 30
    while process.poll() is None and time.monotonic() < deadline:
        with contextlib.suppress(ConnectionRefusedError):
            if Gateway(url, "wrong").request("GET", "/")[0] != 404:
                return
        time.sleep(0.05)
    raise AssertionError("the proxy did not start")


@contextlib.contextmanager
def running_proxy(name, folder, gateway_port, upstream_port):
    file, frame, command = PROXIES[name]
    # Debian keeps nginx in /usr/sbin, and Caddy saves its state under HOME.
    env = {"PATH": f"{os.environ['PATH']}:/usr/sbin", "HOME": folder}
    with reserved_port() as port:
        recipe = read_recipe(name, {8000: port, 8080: gateway_port, 3000: upstream_port})
        Path(folder, file).write_text(frame.format(recipe=recipe))
        arguments, url = command.format(file=file, port=port).split(), f"http://127.0.0.1:{port}"
        with subprocess.Popen(arguments, cwd=folder, env=env) as process:
            try:
                wait_until_guarding(process, url)
                yield url
            finally:
                process.kill()


def check_callers(root, proxy_url, arrivals):
    acme = root.graphql('{ tenant(id: "acme") { id } }')["tenant"]["id"]
    reader_id, reader = root.service(tenantId="acme", roleIds=["invoice-reader"])
    _, member = root.service(tenantId="acme")
    outsider_id, outsider = root.service(tenantId="globex", roleIds=["account-administrator"])

    def send(caller, headers, body=None):
        method = "GET" if body is None else "POST"
        return Gateway(proxy_url, caller.key).request(method, "/invoices?page=2", body, headers)

    def expect_through(headers, body=None):
        status, _, _ = send(reader, headers, body)
        assert status == 204, (headers, status)
        method, content = ("GET", b"") if body is None else ("POST", str(body).encode())
        identity = [("rolegate-actor", reader_id), ("rolegate-tenant", acme)]
        assert arrivals == [(method, "/invoices?page=2", content, identity)], (headers, arrivals)
        arrivals.clear()

    def expect_stopped(caller, headers, expected_statuses):
        status, reply_headers, _ = send(caller, headers)
        assert status in expected_statuses and not arrivals, (headers, status, arrivals)
        assert status != 401 or "WWW-Authenticate" in reply_headers

    expect_through({})
    expect_through({}, body=1200)
    expect_through({"Rolegate-Actor": outsider_id, "Rolegate-Tenant": "globex"})
    expect_through({"Rolegate-Actor": outsider_id, "rolegate-actor": outsider_id})
    expect_through({"Rolegate_Actor": outsider_id, "Rolegate_Tenant": "globex"})
    # Proxies drop the headers that `Connection` names, which must not cost the upstream ours.
    expect_through({"Connection": "Rolegate-Actor, Rolegate-Tenant"})

    claims_to_be_reader = {"Rolegate-Actor": reader_id, "Rolegate-Tenant": acme}
    expect_stopped(reader, {"Authorization": None}, [401])
    expect_stopped(reader, {"Authorization": None} | claims_to_be_reader, [401])
    expect_stopped(member, {}, [403])
    expect_stopped(member, claims_to_be_reader, [403])

    # The outsider has the permission at home, so only the route's tenant stands in its way.
    assert outsider.request("GET", "/forward-auth/globex/invoice:read")[0] == 200
    for tenant in (None, "globex", "acme"):
        expect_stopped(outsider, {"Rolegate-Tenant": tenant}, [403])

    # With the gateway gone the proxy must fail closed. nginx logs two errors here.
    root.process.kill()
    root.process.wait()
    expect_stopped(reader, {}, [500, 502])


def main(proxy="nginx"):
    with (
        tempfile.TemporaryDirectory() as folder,
        Database(f"{folder}/rolegate.db").serve("--demo") as root,
        recording_upstream() as upstream,
        running_proxy(proxy, folder, urlsplit(root.url).port, upstream.server_port) as proxy_url,
    ):
        check_callers(root, proxy_url, upstream.arrivals)
    print(f"{proxy} let only the right caller through, and only under its own identity")


if __name__ == "__main__":
    main(*sys.argv[1:])
