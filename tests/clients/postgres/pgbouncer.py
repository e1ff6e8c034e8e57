"""Behind PgBouncer everything works, and nothing stays on the sessions that others borrow next."""

import contextlib
import functools
import os
import socket
import subprocess
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import urlsplit

from support.cluster import Cluster, holding, own_cluster, psql, refusal
from support.gateway import Database
from support.ledger import Ledger, repeating, wait_until

SESSIONS = 4
# PgBouncer sets the application's name itself, for each borrower.
LEFT_BEHIND = """SELECT name FROM pg_settings
    WHERE source = 'session' AND name <> 'application_name'
    UNION ALL SELECT statement FROM pg_prepared_statements
    UNION ALL SELECT locktype FROM pg_locks WHERE locktype = 'advisory'"""
WAITING = "SELECT count(*) FROM pg_stat_activity WHERE wait_event_type = 'Lock'"


@contextlib.contextmanager
def pgbouncer(cluster: Cluster) -> Iterator[str]:
    """Yields a URL that lacks only the database, each of which is named for its pool mode."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    server = f"host=127.0.0.1 port={urlsplit(cluster.url).port} user=rolegate"
    modes = ("session", "transaction", "statement")
    cluster.put(
        "pgbouncer.ini",
        "[databases]\n"
        + "".join(f"by_{mode} = {server} pool_mode={mode}\n" for mode in modes)
        + f"[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {port}\nunix_socket_dir =\n"
        + f"auth_type = any\ndefault_pool_size = {SESSIONS}\nserver_round_robin = 1\n",
    )
    user = ["--user", "postgres"] if os.getuid() == 0 else []
    command = ["/usr/sbin/pgbouncer", "--quiet", *user, cluster.data / "pgbouncer.ini"]
    with subprocess.Popen(command) as process:
        try:
            ready = ["pg_isready", "-qh", "127.0.0.1", "-p", str(port)]
            wait_until(lambda: subprocess.call(ready) == 0)
            yield f"postgres://rolegate@127.0.0.1:{port}/"
        finally:
            process.kill()


def assert_nothing_is_left(url: str) -> None:
    """Borrows all the sessions at once, and looks at each."""
    with contextlib.ExitStack() as borrowed:
        for _ in range(SESSIONS):
            look = f"""DO $$ DECLARE found text; BEGIN FOR found IN {LEFT_BEHIND}
                LOOP RAISE 'left behind: %', found; END LOOP; END $$"""
            borrowed.enter_context(holding(url, look))


def transaction_mode(cluster: Cluster, pooler: str) -> str:
    cluster.fresh("by_transaction")
    database = Database(url := pooler + "by_transaction")
    with contextlib.ExitStack() as stack, ThreadPoolExecutor() as pool:
        one, two = pool.map(lambda _: stack.enter_context(database.serve()), range(2))
        ledger = Ledger(one)
        read = functools.partial(two.graphql, "{ tenant { users { nodes { name } totalCount } } }")
        with repeating(read, read, *ledger.writers(one, 2), *ledger.writers(two, 2)):
            ledger.wait_for_more(40)
        assert not ledger.unavailable and not ledger.unanswered
        outcome = ledger.verify(two, database)
        assert ledger.kept[0].encode() in database.run("export")
        assert_nothing_is_left(url)
    return outcome


def settings_hold(cluster: Cluster, pooler: str) -> str:
    """What we would set for a session holds in each transaction, and ends with its request."""
    database = Database(url := pooler + "by_transaction")
    direct = urlsplit(cluster.url)._replace(path="by_transaction").geturl()
    database.key = database.run("key", "create").decode().strip()
    psql(
        direct,
        """CREATE FUNCTION look() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
            ASSERT current_setting('synchronous_commit') = 'on';
            ASSERT current_setting('statement_timeout') = '3601s';
            RETURN NEW; END $$;
        CREATE TRIGGER look AFTER INSERT ON actor_groups FOR EACH ROW EXECUTE FUNCTION look()""",
    )
    with database.serve("--request-timeout", "1h") as gateway:
        gateway.create("Group", name="Staff")
        address, body = urlsplit(gateway.url), '{"query":"{ tenant { groups { totalCount } } }"}'
        request = (
            f"POST /graphql HTTP/1.1\r\nHost: test\r\nAuthorization: Bearer {gateway.key}\r\n"
            f"Content-Type: application/json\r\nContent-Length: {len(body)}\r\n\r\n{body}"
        )
        with holding(direct, "LOCK TABLE actor_groups"):
            with socket.create_connection((address.hostname, address.port)) as client:
                client.sendall(request.encode())
                wait_until(lambda: psql(direct, WAITING) == "1")
            wait_until(lambda: psql(direct, WAITING) == "0")
        gateway.create("Group", name="Afterwards")
        assert_nothing_is_left(url)
    return "also after a hang-up"


def session_mode(cluster: Cluster, pooler: str) -> str:
    cluster.fresh("by_session")
    serving = Database(pooler + "by_session").serve("--database-connections", str(SESSIONS))
    with serving as gateway, ThreadPoolExecutor(8) as pool:
        groups = set(pool.map(lambda n: gateway.create("Group", name=f"G{n}"), range(16)))
    return f"{len(groups)} writes and reads shared {SESSIONS} sessions"


def statement_mode(cluster: Cluster, pooler: str) -> str:
    cluster.fresh("by_statement")
    assert "statement pooling" in refusal(Database(pooler + "by_statement"), "serve")
    return "refused with the reason"


with own_cluster() as cluster:
    cluster.execute("ALTER ROLE rolegate SET synchronous_commit = off")
    with pgbouncer(cluster) as pooler:
        for check in (transaction_mode, settings_hold, session_mode, statement_mode):
            print(f"{check.__name__}: {check(cluster, pooler)}", flush=True)
