"""Measures rolegate against its peers, and prints Markdown. `bench/run` prepares and calls this."""

import argparse
from collections.abc import Callable

import footprint
import gateways
import lists
import more_neighbours
import neighbours
import people
import resources
import sharing
import writes
from load import Plan
from worlds import Engine

import decisions

SCENARIOS: dict[str, Callable[[Plan, list[Engine]], None]] = {
    "cerbos": decisions.against_cerbos,
    "scale": decisions.at_scale,
    "cold": decisions.when_cold,
    "writes": writes.side_by_side,
    "neighbours": neighbours.noisy,
    "more-neighbours": more_neighbours.noisy,
    "sharing": sharing.shared_roles,
    "resources": resources.a_million,
    "doors": decisions.other_doors,
    "people": people.arrive,
    "gateway": gateways.against_peers,
    "postgraphile": lists.against_postgraphile,
    "last-page": lists.last_page,
    "rest": lists.through_rest,
    "who-can": lists.who_can,
    "start-up": footprint.start_up,
    "imports": footprint.imports,
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="bench/run", description=__doc__)
    parser.add_argument("scenarios", nargs="*", help=f"any of {', '.join(SCENARIOS)}; default all")
    parser.add_argument("--seconds", type=int, default=3, help="the length of one run")
    parser.add_argument("--rounds", type=int, default=3, help="the runs of each side")
    parser.add_argument("--only", choices=["SQLite", "PostgreSQL"], help="one database only")
    parser.add_argument("--rows", default="", help="a regex for the rows of `gateway` or `people`")
    parser.add_argument("--postgres", required=True, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if unknown := set(arguments.scenarios) - SCENARIOS.keys():
        parser.error(f"unknown scenario {', '.join(unknown)}")
    engines = [Engine("SQLite", None), Engine("PostgreSQL", arguments.postgres)]
    engines = [engine for engine in engines if arguments.only in (None, engine.name)]
    for name in arguments.scenarios or SCENARIOS:
        SCENARIOS[name](Plan(arguments.seconds, arguments.rounds, arguments.rows), engines)


if __name__ == "__main__":
    main()
