"""Runs a real proxy on loopback, from its recipe in docs/decisions.md."""

import contextlib
import os
import re
import socket
import subprocess
import tempfile
import time
from pathlib import Path

from support.gateway import ROOT, Gateway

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
\tauto_https off
\tlog {{
\t\tlevel FATAL
\t}}
}}

{recipe}"""
TRAEFIK = (
    "traefik --providers.file.filename={file} --entryPoints.web.address=127.0.0.1:{port}"
    " --global.checkNewVersion=false --global.sendAnonymousUsage=false"
)
ENVOY = "envoy -c {file} --disable-hot-restart --concurrency 1 --log-level error"
# For each proxy: the name of its file, the text around the recipe, and the command that runs it.
PROXIES = {
    "nginx": ("nginx.conf", NGINX_FRAME, "nginx -p . -c {file}"),
    "Caddy": ("Caddyfile", CADDY_FRAME, "caddy run --config {file}"),
    "Traefik": ("dynamic.yaml", "{recipe}", TRAEFIK),
    "Envoy": ("envoy.yaml", "{recipe}", ENVOY),
}


@contextlib.contextmanager
def reserved_port():
    """Stays bound without listening, so that the proxy can bind it but nobody is handed it."""
    with socket.socket() as holder:
        holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        holder.bind(("127.0.0.1", 0))
        yield holder.getsockname()[1]


def read_recipe(name, actual_ports, tenant):
    """The documented text, with nothing changed but its ports and the tenant in its route."""
    page = (ROOT / "docs/decisions.md").read_text()
    first_block = rf"^### {name}\n.*?^```\w+\n(.*?)^```"
    [recipe] = re.findall(first_block, page, re.MULTILINE | re.DOTALL)
    ports = r"(?:(?<=127\.0\.0\.1:)|(?<=127\.0\.0\.1, port_value: ))\d+"
    recipe = re.sub(ports, lambda port: str(actual_ports[int(port[0])]), recipe)
    return recipe.replace("/forward-auth/acme/", f"/forward-auth/{tenant}/")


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
def running_proxy(name, gateway_port, upstream_port, tenant):
    file, frame, command = PROXIES[name]
    with tempfile.TemporaryDirectory() as folder, reserved_port() as port:
        # Caddy saves its state under HOME.
        env = {"PATH": os.environ["PATH"], "HOME": folder}
        recipe = read_recipe(name, {8000: port, 8080: gateway_port, 3000: upstream_port}, tenant)
        Path(folder, file).write_text(frame.format(recipe=recipe))
        arguments, url = command.format(file=file, port=port).split(), f"http://127.0.0.1:{port}"
        with subprocess.Popen(arguments, cwd=folder, env=env) as process:
            try:
                wait_until_guarding(process, url)
                yield url
            finally:
                process.kill()
