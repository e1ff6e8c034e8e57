"""What a client of one OpenAPI document would find broken under another."""

from collections.abc import Iterator
from typing import Any

Json = dict[str, Any]
UPPER_BOUNDS = "maximum", "maxLength", "maxItems"
LOWER_BOUNDS = "minimum", "minLength", "minItems"


def inlined(value: Any, document: Json) -> Any:
    if isinstance(value, list):
        return [inlined(item, document) for item in value]
    if not isinstance(value, dict):
        return value
    if "$ref" in value:
        target = document
        for step in value["$ref"].split("/")[1:]:
            target = target[step]
        return inlined(target, document)
    return {key: inlined(item, document) for key, item in value.items()}


def operations(document: Json) -> Json:
    paths = inlined(document["paths"], document)
    return {f"{verb.upper()} {path}": paths[path][verb] for path in paths for verb in paths[path]}


def breaks(released: Json, served: Json) -> Iterator[str]:
    now = operations(served)
    for route, old in operations(released).items():
        if route not in now:
            yield f"{route} is gone"
            continue
        yield from schema_breaks(request(old), request(now[route]), route, is_sent=True)
        yield from schema_breaks(replies(old), replies(now[route]), route, is_sent=False)


def bodies(message: Json) -> Json:
    return {media: body.get("schema", {}) for media, body in message.get("content", {}).items()}


def request(operation: Json) -> Json:
    """The parameters and the body, as the properties of one schema."""
    parts = {f"{p['name']} in {p['in']}": p for p in operation.get("parameters", [])}
    if body := operation.get("requestBody"):
        parts["body"] = body | {"schema": {"properties": bodies(body)}}
    return {
        "properties": {name: part.get("schema", {}) for name, part in parts.items()},
        "required": [name for name, part in parts.items() if part.get("required")],
    }


def replies(operation: Json) -> Json:
    def parts(reply: Json) -> Json:
        headers = reply.get("headers", {}).items()
        return {"properties": bodies(reply) | {name: h.get("schema", {}) for name, h in headers}}

    return {"properties": {status: parts(r) for status, r in operation["responses"].items()}}


def schema_breaks(old: Json, new: Json, at: str, is_sent: bool) -> Iterator[str]:
    """A request may only come to take more, and a reply to promise more."""
    narrow, wide = (old, new) if is_sent else (new, old)
    for word in "type", "enum":
        if word in wide and (word not in narrow or not values(narrow[word]) <= values(wide[word])):
            yield f"{at}: {word} was {old.get(word)}, and is {new.get(word)}"
    for name in set(wide.get("required", [])) - set(narrow.get("required", [])):
        yield f"{at} > {name} is {'now' if is_sent else 'no longer'} required"
    for word in UPPER_BOUNDS + LOWER_BOUNDS:
        sign = 1 if word in UPPER_BOUNDS else -1
        if word in wide and (word not in narrow or sign * narrow[word] > sign * wide[word]):
            yield f"{at}: {word} was {old.get(word)}, and is {new.get(word)}"
    for name, schema in old.get("properties", {}).items():
        if name in new.get("properties", {}):
            yield from schema_breaks(schema, new["properties"][name], f"{at} > {name}", is_sent)
        else:
            yield f"{at} > {name} is gone"
    for word in "items", "additionalProperties":
        if isinstance(old.get(word), dict):
            yield from schema_breaks(old[word], new.get(word) or {}, f"{at} > {word}", is_sent)
    for word in "oneOf", "anyOf", "allOf":
        for number, schema in enumerate(old.get(word, []), 1):
            if all(any(schema_breaks(schema, other, at, is_sent)) for other in new.get(word, [])):
                yield f"{at}: part {number} of {word} is gone or has changed"


def values(one_or_many: Any) -> set[Any]:
    return set(one_or_many) if isinstance(one_or_many, list) else {one_or_many}
