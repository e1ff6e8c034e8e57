"""PostgreSQL as operators run it: libpq's parameters, few rights, few connections, and failover."""

import contextlib
import select
import socket
import socketserver
import subprocess
import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import urlsplit

from support.cluster import Cluster, holding, own_cluster, psql, refusal
from support.gateway import BINARY, ROOT, Database, Gateway
from support.ledger import Ledger, wait_until

DIESELS_LIST = """CREATE TABLE __diesel_schema_migrations (
    version VARCHAR(50) PRIMARY KEY NOT NULL, run_on TIMESTAMP NOT NULL DEFAULT now())"""
DIESELS_ROWS = "SELECT string_agg(version, ',' ORDER BY version) FROM __diesel_schema_migrations"
GROUPS = "{ tenant { groups { totalCount } } }"


def url_of(database: Database) -> str:
    return database.env["ROLEGATE_DATABASE"]


def as_role(owner: Database, role: str) -> Database:
    """The same database and key, for a new role that may only read and write rows."""
    grant = f"GRANT SELECT, INSERT, UPDATE, DELETE ON TABLES TO {role}"
    psql(url_of(owner), f"CREATE ROLE {role} LOGIN; ALTER DEFAULT PRIVILEGES {grant}")
    psql(url_of(owner), "REVOKE CREATE ON SCHEMA public FROM PUBLIC")
    return Database(url_of(owner).replace("rolegate@", f"{role}@"))


def decide(gateway: Gateway, subject: str) -> int:
    question = {
        "subject": {"type": "user", "id": subject},
        "action": {"name": "read"},
        "resource": {"type": "invoice", "id": "1"},
    }
    return gateway.request("POST", "/access/v1/evaluation", question)[0]


def parameters(cluster: Cluster) -> str:
    """Each way of naming a database leads rolegate to the schema and role that psql gets."""
    port, owner = str(urlsplit(cluster.url).port), url_of(cluster.fresh("named"))
    psql(owner, r"CREATE ROLE named LOGIN SUPERUSER PASSWORD 'a b:''c'")
    rules = "host all named 127.0.0.1/32 scram-sha-256\nhost all all 127.0.0.1/32 trust\n"
    cluster.put("pg_hba.conf", rules + "local all all trust\n")
    cluster.put("postgresql.auto.conf", f"unix_socket_directories = '{cluster.folder}'\n")
    cluster.control("restart")
    passfile = cluster.folder / ".pgpass"
    passfile.write_text(f"127.0.0.1:1:*:*:wrong\n127.0.0.1:{port}:*:named:a b\\:'c\n")
    passfile.chmod(0o600)
    place = f"host=127.0.0.1 port={port} dbname=named"
    variables = {"PGHOST": "127.0.0.1", "PGPORT": port, "PGUSER": "named", "PGDATABASE": "named"}
    wrong = {"PGHOST": "/absent", "PGPORT": "1", "PGUSER": "nobody", "PGDATABASE": "none"}
    usual = "gssencmode=disable&client_encoding=utf8&keepalives_count=2&sslcompression=0"
    cases = [
        (rf"{place} user = named password='a b:\'c' options='-c search_path=one'", wrong),
        (f"{place} user=named passfile={passfile}", {}),
        (f"host={cluster.folder} port={port} dbname=named user=rolegate", {}),
        (f"hostaddr=127.0.0.1 port={port} dbname=named user=rolegate", {}),
        ("postgres://", variables | {"PGPASSWORD": "a b:'c", "PGOPTIONS": "-c search_path=one"}),
        ("postgres://127.0.0.1", variables | {"HOME": str(cluster.folder)}),
        (f"postgres:///none?host={cluster.folder}&port={port}&dbname=named&user=named", wrong),
        (f"{owner}?{usual}&target_session_attrs=primary&fallback_application_name=x", wrong),
    ]
    for text, environment in cases:
        psql(owner, "SET client_min_messages = error; DROP SCHEMA IF EXISTS one, public CASCADE")
        psql(owner, "CREATE SCHEMA one; CREATE SCHEMA public")
        env = Database(text).env | {"HOME": "/absent"} | environment
        subprocess.run([BINARY, "migrate"], check=True, env=env, stdout=subprocess.DEVNULL)
        ours = """SELECT count(*) FROM pg_tables WHERE tablename = 'head'
            AND schemaname = current_schema() AND tableowner = current_user"""
        assert subprocess.check_output(["psql", "-XAtw", text, "-c", ours], env=env) == b"1\n", text
    passfile.chmod(0o644)
    assert "password" in refusal(Database(cases[1][0]), "migrate")
    return f"{len(cases)} cases agree with libpq"


def without_create(cluster: Cluster) -> str:
    owner = cluster.fresh("restricted")
    database = as_role(owner, "restricted")
    assert "rolegate migrate" in refusal(database, "serve")
    owner.run("migrate")
    with database.serve("--demo") as gateway:
        ledger = Ledger(gateway)
        ledger.write(gateway)
    return "it starts once the owner has migrated"


def beside_another_diesel_application(cluster: Cluster) -> str:
    database = cluster.fresh("lodger")
    theirs = "INSERT INTO __diesel_schema_migrations VALUES ('0001'), ('20240101')"
    psql(url_of(database), f"{DIESELS_LIST}; {theirs}")
    with database.serve() as gateway:
        gateway.create("Group", name="Staff")
    assert psql(url_of(database), DIESELS_ROWS) == "0001,20240101"
    return "its list is untouched"


def upgraded_beside_another(cluster: Cluster) -> str:
    """The first version listed its one migration in Diesel's table, where others came later."""
    database = cluster.fresh("upgraded")
    initial = (ROOT / "migrations/postgres/0001_initial/up.sql").read_text()
    listed = "INSERT INTO __diesel_schema_migrations VALUES ('0001'), ('0002'), ('20240101')"
    psql(url_of(database), f"{DIESELS_LIST}; {listed}; {initial}")
    with ThreadPoolExecutor() as pool:
        printed = b"".join(pool.map(database.run, ["migrate"] * 3))
    assert printed.count(b"0002_sort_keys") == 1 and b"0001" not in printed, printed
    # A version that it does not know is what keeps the first version from starting.
    assert psql(url_of(database), DIESELS_ROWS) == "0 see rolegate_migrations,0002,20240101"
    with database.serve() as gateway:
        gateway.create("Group", name="Staff")
    return "each migration ran once"


def few_connections(cluster: Cluster) -> str:
    owner = cluster.fresh("few")
    database = as_role(owner, "few")
    owner.run("migrate")
    cluster.execute("ALTER ROLE few CONNECTION LIMIT 7")

    def sessions(condition: str = "TRUE") -> int:
        query = f"SELECT count(*) FROM pg_stat_activity WHERE usename = 'few' AND {condition}"
        return int(psql(cluster.url, query))

    @contextlib.contextmanager
    def burst(gateway: Gateway, stalled: int) -> Iterator[list[int]]:
        statuses: list[int] = []

        def read() -> None:
            statuses.append(gateway.request("POST", "/graphql", {"query": GROUPS})[0])

        with ThreadPoolExecutor(30) as pool, holding(url_of(owner), "LOCK TABLE actor_groups"):
            for _ in range(30):
                pool.submit(read)
            wait_until(lambda: sessions("wait_event_type = 'Lock'") >= stalled)
            yield statuses

    def write(gateway: Gateway, name: str) -> None:
        mutation = (
            f'mutation {{ createRole(input: {{name: "{name}"}}) {{ userErrors {{ code }} }} }}'
        )
        gateway.graphql(mutation)

    with database.serve("--database-connections", "7") as gateway:
        with burst(gateway, 2) as statuses:
            write(gateway, "Within the limit")
            assert decide(gateway, "never asked about") == 200
        assert statuses == [200] * 30, statuses
        assert sessions() > 3
        wait_until(lambda: sessions() == 3)

    wait_until(lambda: sessions() == 0)
    database.env["ROLEGATE_LOG_LEVEL"] = "off"
    with database.serve() as gateway, burst(gateway, 4) as statuses:
        wait_until(lambda: 503 in statuses)
        write(gateway, "Though the flag is too high")
    return "writes go on, and 3 connections stay"


class Relay(socketserver.ThreadingTCPServer):
    """A host in front of the cluster, which can fall silent without closing anything."""

    daemon_threads = True

    def __init__(self, port: int) -> None:
        super().__init__(("127.0.0.1", 0), socketserver.BaseRequestHandler)
        self.port, self.is_silent = port, False
        threading.Thread(target=self.serve_forever, daemon=True).start()

    def finish_request(self, request: socket.socket, _: object) -> None:
        with (
            socket.create_connection(("127.0.0.1", self.port)) as far,
            contextlib.suppress(OSError),
        ):
            other = {request: far, far: request}
            while data := (near := select.select(other, [], [])[0][0]).recv(65536):
                if not self.is_silent:
                    other[near].sendall(data)


def failover(cluster: Cluster) -> str:
    cluster.execute("CREATE DATABASE failover")
    port = urlsplit(cluster.url).port
    with Relay(port) as relay:
        hosts = f"127.0.0.1:{relay.server_address[1]},127.0.0.1:{port}"
        database = Database(f"postgres://rolegate@{hosts}/failover?sslmode=disable")
        database.env["ROLEGATE_LOG_LEVEL"] = "off"
        with database.serve("--request-timeout", "1h") as gateway, ThreadPoolExecutor(8) as pool:
            list(pool.map(gateway.graphql, [GROUPS] * 40))
            relay.is_silent = True
            starting = pool.submit(database.run, "migrate")
            assert decide(gateway, "someone") == 503
            wait_until(lambda: gateway.request("GET", "/readyz")[0] == 200)
            list(pool.map(gateway.graphql, [GROUPS] * 40))
            gateway.create("Group", name="Afterwards")
            starting.result()
        relay.shutdown()
    return "no request met a silent connection afterwards"


with own_cluster() as cluster, ThreadPoolExecutor() as checks:
    print(f"parameters: {parameters(cluster)}", flush=True)
    rest = [without_create, beside_another_diesel_application, upgraded_beside_another]
    # The last two mostly wait, so all run side by side.
    runs = {check: checks.submit(check, cluster) for check in [*rest, failover, few_connections]}
    for check, run in runs.items():
        print(f"{check.__name__}: {run.result()}", flush=True)
