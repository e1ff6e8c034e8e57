"""Finds the blocks of a page, and compares what it shows with what happened."""

import re

FENCE = re.compile(r"^( *)```([^\n]*)\n(.*?)^\1```$", re.MULTILINE | re.DOTALL)


class Failure(Exception):
    pass


def line_of(match):
    return match.string.count("\n", 0, match.start()) + 1


def matches(expected, actual):
    match expected, actual:
        case dict(), dict():
            same_keys = expected.keys() == actual.keys()
            return same_keys and all(matches(expected[key], actual[key]) for key in expected)
        case list(), list():
            return len(expected) == len(actual) and all(map(matches, expected, actual))
        case str(), str():
            return bool(re.fullmatch(".*".join(map(re.escape, expected.split("…"))), actual))
    return type(expected) is type(actual) and expected == actual
