// Asks a GraphQL endpoint over HTTP, and judges its replies.
import assert from "node:assert/strict";

export const DENIED = "UNAUTHORIZED_FIELD_OR_TYPE";

export const anonymous = {};

export const credentials = ({ bearer, headers }) => ({
  ...(bearer && { authorization: `Bearer ${bearer}` }),
  ...headers,
});

/** The same caller, sending more headers. */
export const sending = (caller, headers) => ({ ...caller, headers: { ...caller.headers, ...headers } });

/** Each reply also has the `requests` that `upstream` got meanwhile, and the resolvers that `ran`. */
export function client(url, upstream) {
  async function send(caller, { search = "", headers, ...init }) {
    const seen = upstream?.record();
    const response = await fetch(url + search, { ...init, headers: { ...credentials(caller), ...headers } });
    const text = await response.text();
    const { data, errors } = response.headers.get("content-type")?.includes("json") ? JSON.parse(text) : {};
    const { status } = response;
    return {
      status,
      headers: response.headers,
      text,
      data,
      errors,
      requests: seen?.requests,
      ran: [...(seen?.ran ?? [])].sort(),
    };
  }
  const post = (caller, body) =>
    send(caller, { method: "POST", headers: { "content-type": "application/json" }, body: JSON.stringify(body) });
  const ask = (caller, query, variables) => post(caller, { query, variables });
  return { endpoint: url, send, post, ask };
}

/** A result has exactly this data, and a denial at each of these paths, such as "employees.0.salary". */
export function assertResult(result, data, denied = []) {
  const errors = (result.errors ?? []).map(({ extensions, path, message }) =>
    extensions?.code === DENIED ? path?.join(".") : `another error: ${message}`,
  );
  assert.deepEqual({ data: result.data, denied: errors.sort() }, { data, denied: denied.toSorted() });
  assert.notDeepEqual(result.errors, [], "an empty list of errors is left out");
}

export function assertReply(reply, data, denied) {
  assertResult(reply, data, denied);
  assert.equal(reply.status, 200);
}

export function assertFailure({ status, data, errors, text }, expectedStatus, code) {
  assert.deepEqual(
    [status, errors?.[0].extensions?.code, data ?? null],
    [expectedStatus, code, null],
    `${status} ${text}`,
  );
}

export const assertUnasked = (reply) => assert.deepEqual(reply.requests, [], "the upstream was asked");

/** Whether a caller gets a root field that takes no selection. A denial must be the stated one. */
export async function may(api, caller, field) {
  const reply = await api.ask(caller, `{ it: ${field} }`);
  if (!reply.errors) {
    assert.notEqual(reply.data.it, null);
    return true;
  }
  assertReply(reply, { it: null }, ["it"]);
  assertUnasked(reply);
  return false;
}
