"""Kills the server during concurrent writes, on each database. Arguments: [KILLS]"""

import random
import sys
import time

from support.gateway import databases
from support.ledger import Ledger, repeating, sql

WRITERS = 6


def crash(database, kills):
    database.env["ROLEGATE_LOG_LEVEL"] = "warn"
    with database.serve() as gateway:
        ledger = Ledger(gateway)
    for _ in range(kills):
        with database.serve() as gateway, repeating(*ledger.writers(gateway, WRITERS)):
            ledger.wait_for_more(5)
            time.sleep(random.uniform(0, 0.1))
            gateway.process.kill()
    assert len(ledger.unanswered) >= kills, "the kills did not interrupt any writes"
    assert not ledger.unavailable
    with database.serve() as gateway:
        print(f"{database.kind}: {kills} kills, {ledger.verify(gateway, database)}")
    if database.kind == "SQLite":
        assert sql(database, "PRAGMA integrity_check") == "ok"


for database in databases():
    crash(database, int(sys.argv[1]) if sys.argv[1:] else 5)
