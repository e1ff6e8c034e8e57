"""Compares each sslmode and sslrootcert with libpq's own behaviour, on a real PostgreSQL."""

import itertools
import subprocess

from support.cluster import own_cluster
from support.gateway import BINARY, Database

MODES = ["disable", "allow", "prefer", "require", "verify-ca", "verify-full"]


def certify(folder, name, *options):
    key = ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes"]
    files = ["-keyout", f"{name}.key", "-out", f"{name}.crt", "-subj", f"/CN={name}"]
    command = ["openssl", "req", "-x509", *key, *files, *options]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)


def issue_certificates(cluster):
    signed = ["-CA", "ours.crt", "-CAkey", "ours.key", "-addext", "basicConstraints=CA:FALSE"]
    certify(cluster.folder, "ours")
    certify(cluster.folder, "other")
    certify(cluster.folder, "server", *signed, "-addext", "subjectAltName=DNS:localhost")
    certify(cluster.folder, "rolegate", *signed)
    for name in ("server.crt", "server.key", "ours.crt"):
        cluster.put(name, (cluster.folder / name).read_text())


def configure(cluster, ssl, rule):
    cluster.put("postgresql.auto.conf", f"ssl = {ssl}\nssl_ca_file = 'ours.crt'\n")
    cluster.put("pg_hba.conf", rule + "\n")
    cluster.control("restart")


def connects(cluster, host, **parameters):
    """Whether rolegate gets in, which must be just when psql does."""
    query = "".join(f"&{name}={value}" for name, value in parameters.items() if value)
    url = f"{cluster.url.replace('127.0.0.1', host)}?hostaddr=127.0.0.1{query}"
    env = Database(url).env | {"HOME": str(cluster.folder)}
    ours, libpq = (
        subprocess.run(
            command, check=False, env=env, cwd=cluster.folder, capture_output=True, text=True
        )
        for command in ([BINARY, "key", "create"], ["psql", "-Xw", url, "-c", "SELECT"])
    )
    assert (ours.returncode == 0) == (libpq.returncode == 0), (url, ours.stderr, libpq.stderr)
    assert ours.stderr.count("\n") == 1, ours.stderr
    return ours.returncode == 0


with own_cluster() as cluster:
    issue_certificates(cluster)
    cluster.execute("ALTER ROLE rolegate PASSWORD 'p@ss?'")
    outcomes = []

    configure(cluster, "on", "hostssl all all 127.0.0.1/32 trust")
    roots = [None, "ours.crt", "other.crt"]
    for mode, root, host in itertools.product(MODES, roots, ["localhost", "127.0.0.1"]):
        outcomes.append(connects(cluster, host, sslmode=mode, sslrootcert=root))

    for ssl in ("on", "off"):
        configure(cluster, ssl, "hostnossl all all 127.0.0.1/32 trust")
        for mode in MODES:
            outcomes.append(connects(cluster, "localhost", sslmode=mode, sslrootcert="ours.crt"))

    configure(cluster, "on", "hostssl all all 127.0.0.1/32 cert")
    assert not connects(cluster, "localhost")
    assert connects(cluster, "localhost", sslcert="rolegate.crt", sslkey="rolegate.key")

    configure(cluster, "on", "hostssl all all 127.0.0.1/32 scram-sha-256")
    assert not connects(cluster, "localhost", password="wrong")
    assert connects(cluster, "localhost", password="p@ss%3F", channel_binding="require")

    assert any(outcomes) and not all(outcomes)
    print(f"{len(outcomes)} cases agree with libpq; {sum(outcomes)} connect")
