"""Signs in with each recipe of docs/providers.md, as a tenant's provider and as the default one.

Only the issuer is swapped, for a stand-in on loopback. It signs tokens that have the header and
the claims of the provider's, and publishes its keys in the provider's form.
"""

import base64
import contextlib
import json
import re
import secrets
import subprocess
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from support.gateway import ROOT, Gateway, databases

Json = dict[str, Any]
NAME, EMAIL = "Ada Lovelace", "ada@acme.example"
PROFILE = {"name": NAME, "given_name": "Ada", "family_name": "Lovelace"}
VERIFIED = {"email": EMAIL, "email_verified": True}
KEY_ID = "Zm9y/c2ln+bmluZw="
VIEWER = """{ viewer { id name tenant { id }
    ... on User { subject email groups { nodes { externalId } } } } }"""
CREATE_PROVIDER = """mutation($input: IdentityProviderInput!) {
    made: createIdentityProvider(input: $input) {
        identityProvider { id } userErrors { message } } }"""
DELETE_PROVIDER = "mutation($id: ID!) { deleteIdentityProvider(id: $id) { userErrors { code } } }"


def base64url(data: bytes) -> str:
    return base64.urlsafe_b64encode(data).decode().rstrip("=")


class Key:
    def __init__(self, file: Path) -> None:
        self.file = file
        making = ["req", "-x509", "-newkey", "rsa:2048", "-nodes", "-subj", "/CN=stand-in"]
        self.certificate = self.openssl(*making, "-outform", "DER", "-keyout", file)
        modulus = self.openssl("rsa", "-noout", "-modulus", "-in", file)
        self.modulus = bytes.fromhex(modulus.decode().partition("=")[2])

    @staticmethod
    def openssl(*words: str | Path, text: bytes = b"") -> bytes:
        done = subprocess.run(["openssl", *words], input=text, capture_output=True, check=True)
        return done.stdout

    def jwk(self, kid: str = KEY_ID, **members: object) -> Json:
        numbers = {"n": base64url(self.modulus), "e": "AQAB"}
        return {"kty": "RSA", "use": "sig", "kid": kid} | numbers | members

    def certified(self) -> Json:
        return {"x5c": [base64.b64encode(self.certificate).decode()], "x5t": "dGh1bWJwcmludA"}

    def sign(self, header: Json, claims: Json) -> str:
        text = ".".join(base64url(json.dumps(part).encode()) for part in (header, claims))
        signature = self.openssl("dgst", "-sha256", "-sign", self.file, text=text.encode())
        return f"{text}.{base64url(signature)}"


def plain_keys(signing: Key, other: Key) -> list[Json]:
    return [other.jwk("other", alg="RS256"), signing.jwk(alg="RS256")]


def signed_modulus(signing: Key, _: Key) -> list[Json]:
    return [signing.jwk(alg="RS256", n=base64url(b"\0" + signing.modulus))]


def entra_keys(signing: Key, other: Key) -> list[Json]:
    """They name no algorithm."""
    extra = {"issuer": "https://login.microsoftonline.com/{tenantid}/v2.0"}
    return [other.jwk("other", **other.certified()), signing.jwk(**signing.certified(), **extra)]


def keycloak_keys(signing: Key, other: Key) -> list[Json]:
    for_encryption = other.jwk("other", use="enc", alg="RSA-OAEP", **other.certified())
    return [for_encryption, signing.jwk(alg="RS256", **signing.certified())]


@dataclass(frozen=True)
class Grant:
    """What a token is issued for."""

    client: str
    person: str
    groups: list[str]
    scopes: list[str]

    def given(self, scope: str, claims: Json) -> Json:
        return claims if scope in self.scopes else {}

    def about(self) -> Json:
        return self.given("profile", PROFILE) | self.given("email", VERIFIED)


ENTRA_DIRECTORY = "11111111-2222-3333-4444-555555555555"
ENTRA_GROUPS = 200
OKTA_CLIENT = "0oa1b2c3d4e5f6g7h8i9"
COGNITO_CLIENT = "1a2b3c4d5e6f7g8h9i0j1k2l3m"
ZITADEL_CLIENT, ZITADEL_PROJECT = "290000000000000002", "290000000000000001"


def entra(it: Grant) -> Json:
    profile = {"oid": it.person, "tid": ENTRA_DIRECTORY, "name": NAME, "preferred_username": EMAIL}
    claims = {"aud": it.client, "sub": f"pairwise-{it.person}", "ver": "2.0", "rh": "0.AAAA."}
    cut = {"_claim_names": {"groups": "src1"}, "_claim_sources": {"src1": {}}}
    groups = cut if len(it.groups) > ENTRA_GROUPS else {"groups": it.groups}
    return claims | it.given("profile", profile) | groups | {"nbf": int(time.time())}


def okta(it: Grant) -> Json:
    claims = {"aud": it.client, "sub": it.person, "ver": 1, "jti": "ID.a1", "amr": ["pwd"]}
    profile = it.given("profile", {"name": NAME, "preferred_username": EMAIL})
    return claims | profile | it.given("email", {"email": EMAIL}) | {"groups": it.groups}


def okta_access(it: Grant) -> Json:
    claims = {"aud": "api://default", "cid": it.client, "uid": it.person, "sub": EMAIL}
    return claims | {"ver": 1, "jti": "AT.a1", "scp": it.scopes, "groups": it.groups}


def google(it: Grant) -> Json:
    return {"aud": it.client, "azp": it.client, "sub": it.person, "hd": "acme.example"} | it.about()


def cognito(it: Grant) -> Json:
    claims = {"aud": it.client, "sub": it.person, "token_use": "id", "cognito:username": "ada"}
    return claims | it.about() | {"cognito:groups": it.groups}


def cognito_access(it: Grant) -> Json:
    claims = {"client_id": it.client, "sub": it.person, "token_use": "access", "username": "ada"}
    return claims | {"scope": " ".join(it.scopes), "cognito:groups": it.groups}


def zitadel(it: Grant) -> Json:
    """Whichever client asked, the audience has ours."""
    audience = sorted({it.client, ZITADEL_CLIENT, ZITADEL_PROJECT})
    roles = {role: {"290000000000000000": "acme.zitadel.cloud"} for role in it.groups}
    claims = {"aud": audience, "azp": it.client, "client_id": it.client, "sub": it.person}
    names = [
        "urn:zitadel:iam:org:project:roles",
        f"urn:zitadel:iam:org:project:{ZITADEL_PROJECT}:roles",
    ]
    return claims | it.about() | dict.fromkeys(names, roles)


def keycloak(it: Grant) -> Json:
    claims = {"aud": "account", "azp": it.client, "sub": it.person, "typ": "Bearer"}
    roles = {"realm_access": {"roles": ["offline_access"]}, "scope": " ".join(it.scopes)}
    return claims | roles | it.about() | {"groups": it.groups}


@dataclass(frozen=True)
class Shape:
    client: str
    claims: Callable[[Grant], Json]
    keys: Callable[[Key, Key], list[Json]] = plain_keys
    has_typ: bool = True
    # A group's name in the claim, with a place for its number.
    group: str = "Team {}"


SHAPES = {
    "Entra": Shape(
        "66666666-7777-8888-9999-000000000000",
        entra,
        entra_keys,
        group="aaaaaaaa-bbbb-cccc-dddd-{:012}",
    ),
    "Okta": Shape(OKTA_CLIENT, okta, signed_modulus, has_typ=False),
    "Okta, access tokens": Shape(OKTA_CLIENT, okta_access, has_typ=False),
    "Google": Shape("123456789012-abcdefgh.apps.googleusercontent.com", google),
    "Cognito": Shape(COGNITO_CLIENT, cognito, has_typ=False, group="team-{}"),
    "Cognito, access tokens": Shape(COGNITO_CLIENT, cognito_access, has_typ=False, group="team-{}"),
    "Zitadel": Shape(ZITADEL_CLIENT, zitadel),
    "Keycloak": Shape("rolegate", keycloak, keycloak_keys, group="/Finance/Team {}"),
}


def recipes() -> list[Json]:
    page = (ROOT / "docs/providers.md").read_text()
    found = [json.loads(text) for text in re.findall(r"```json\n(.*?)```", page, re.DOTALL)]
    assert [it["name"] for it in found] == list(SHAPES), "each recipe needs a shape here"
    return found


@contextlib.contextmanager
def serving(documents: dict[str, Json]) -> Iterator[str]:
    """The origin of a server that has a document for each of these paths."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self) -> None:
            self.send_response_only(200 if self.path in documents else 404)
            self.end_headers()
            self.wfile.write(json.dumps(documents.get(self.path)).encode())

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as listener:
        threading.Thread(target=listener.serve_forever, args=[0.05]).start()
        try:
            yield f"http://127.0.0.1:{listener.server_port}"
        finally:
            listener.shutdown()


def flags(settings: Json, tenant: str) -> Iterator[str]:
    for field, value in settings.items():
        if field == "name":
            continue
        yield "--oidc-" + re.sub("[A-Z]", lambda letter: f"-{letter[0].lower()}", field)
        if field == "createUsers":
            yield tenant
        elif field == "scimSubject":
            yield value.lower().replace("_", "-")
        elif value is not True:
            yield ",".join(value) if isinstance(value, list) else value


def provision(gateway: Gateway, tenant: str, person: str) -> str:
    """Creates a user by SCIM, with the provider's id of the person as `externalId`."""
    rights = [{"name": "rolegate:actors:write"}]
    role = gateway.create("Role", tenantId=tenant, name="Directory", permissions=rights)
    _, directory = gateway.service(tenantId=tenant, roleIds=[role])
    user = {"schemas": ["urn:ietf:params:scim:schemas:core:2.0:User"], "externalId": person}
    user |= {"userName": EMAIL, "displayName": NAME, "emails": [{"value": EMAIL, "primary": True}]}
    status, _, reply = directory.request("POST", "/scim/v2/Users", user)
    assert status == 201, reply
    return reply["id"]


def sign_in(gateway: Gateway, key: Key, settings: Json, tenant: str, provider: str | None) -> None:
    shape, person = SHAPES[settings["name"]], secrets.token_hex(8)
    what = f"{settings['name']}, as {'a tenant' if provider else 'the default'} provider"
    scopes = ["openid", *settings.get("scopes", [])]
    first, second, unknown = map(shape.group.format, range(3))

    def bearer(client: str, groups: list[str], age: int) -> Gateway:
        issued = int(time.time()) - age
        header = {"kid": KEY_ID, "alg": "RS256"} | ({"typ": "JWT"} if shape.has_typ else {})
        claims = {"iss": settings["issuer"], "iat": issued, "exp": issued + 3_600}
        claims |= shape.claims(Grant(client, person, groups, scopes))
        filled = {name: value for name, value in claims.items() if value}
        return Gateway(gateway.url, key.sign(header, filled))

    def viewer(groups: list[str], age: int) -> Json:
        caller = bearer(shape.client, groups, age)
        status, _, reply = caller.request("POST", "/graphql", {"query": VIEWER})
        assert status == 200 and "errors" not in reply, (what, status, reply)
        user = reply["data"]["viewer"]
        return user | {"groups": [group["externalId"] for group in user["groups"]["nodes"]]}

    # The client that the console would sign in as.
    clients = [settings.get("clientId"), *settings.get("authorizedParties", [])]
    assert next(filter(None, [*clients, settings.get("audience")])) == shape.client, what

    has_groups = "groupsClaim" in settings
    for group in (first, second) if has_groups else ():
        managed = {"externalId": group, "managedById": provider or "default"}
        gateway.create("Group", tenantId=tenant, name=group, **managed)
    expected = {"tenant": {"id": tenant}, "subject": person, "name": NAME, "email": EMAIL}
    if "scimSubject" in settings:
        expected["id"] = provision(gateway, tenant, person)
    elif not settings.get("createUsers"):
        fields = {"tenantId": tenant, "name": NAME, "email": EMAIL, "providerId": provider}
        expected["id"] = gateway.create("User", subject=person, **fields)

    user = viewer([first, unknown], age=40)
    assert user == user | expected | {"groups": [first] if has_groups else []}, (what, user)
    moved = viewer([second], age=30)
    assert moved == user | {"groups": [second] if has_groups else []}, (what, moved)
    if shape.claims is entra:
        too_many = [shape.group.format(number) for number in range(ENTRA_GROUPS + 1)]
        assert viewer(too_many, age=20) == moved, (what, "a claim that was cut for size")
    assert viewer([], age=10) == user | {"groups": []}, (what, "the last group stays")
    stranger = bearer("another-client", [first], age=0)
    status, _, reply = stranger.request("POST", "/graphql", {"query": VIEWER})
    assert status == 401, (what, "another client's token", status, reply)


def main() -> None:
    documents: dict[str, Json] = {}
    with tempfile.TemporaryDirectory() as folder, serving(documents) as origin:
        key, other = Key(Path(folder, "signing.pem")), Key(Path(folder, "other.pem"))
        swapped = []
        for number, recipe in enumerate(recipes()):
            path = f"/{number}{urlsplit(recipe['issuer']).path}"
            discovery = {"issuer": origin + path, "jwks_uri": f"{origin}{path}/keys"}
            documents[f"{path}/.well-known/openid-configuration"] = discovery
            documents[f"{path}/keys"] = {"keys": SHAPES[recipe["name"]].keys(key, other)}
            swapped.append(recipe | {"issuer": origin + path})

        for database in databases():
            with database.serve() as gateway:
                for settings in swapped:
                    tenant = gateway.create("Tenant", name=f"With {settings['name']}")
                    made = gateway.graphql(CREATE_PROVIDER, input=settings | {"tenantId": tenant})
                    provider = made["made"]["identityProvider"]["id"]
                    sign_in(gateway, key, settings, tenant, provider)
                    # A token that would do for the default provider too is refused.
                    gateway.graphql(DELETE_PROVIDER, id=provider)
                tenants = [gateway.create("Tenant", name=it["name"]) for it in swapped]
            for settings, tenant in zip(swapped, tenants, strict=True):
                with database.serve(*flags(settings, tenant)) as gateway:
                    sign_in(gateway, key, settings, tenant, None)
            print(f"{database.kind}: {len(swapped)} recipes sign in, as fields and as flags")


if __name__ == "__main__":
    main()
