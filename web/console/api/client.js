// Queries and mutations over HTTP.

import { credential, root } from "./session.js";

export const PAGE = "pageInfo { hasNextPage endCursor }";

/** The request failed. */
export class Fault extends Error {
  /** @param {string} code @param {string} message */
  constructor(code, message) {
    super(message);
    this.code = code;
  }
}

/** Nothing was changed, for reasons that a person can correct. */
export class Refusal extends Error {
  /** @param {UserError[]} errors */
  constructor(errors) {
    super(errors.map((error) => error.message).join(" "));
    this.errors = errors;
  }
}

let defaultTenant = "";

/** @param {string} id The tenant that later calls are about; empty for the caller's own. */
export function useTenant(id) {
  defaultTenant = id;
}

/** @returns {Record<string, string>} */
export function identity(tenant = defaultTenant) {
  return { Authorization: `Bearer ${credential()}`, ...(tenant && { "Rolegate-Tenant": tenant }) };
}

/**
 * The whole reply, for callers that can use partial data.
 * @param {string} query @param {object} [variables] @param {string} [tenant] @param {Reviver} [reviver]
 * @returns {Promise<{data?: any, errors?: {message: string, extensions?: {code: string}}[]}>}
 */
export async function send(query, variables, tenant, reviver) {
  const response = await fetch(new URL("graphql", root), {
    method: "POST",
    headers: { ...identity(tenant), "Content-Type": "application/json" },
    body: JSON.stringify({ query, variables }),
    // With cookies allowed, a 401 could make the browser ask for a password.
    credentials: "omit",
  }).catch(() => {
    throw new Fault("UNAVAILABLE", "The server cannot be reached.");
  });
  if (response.status === 401)
    throw new Fault("UNAUTHENTICATED", "Your sign-in has ended, or belongs to no active user here.");
  return response
    .text()
    .then((text) => JSON.parse(text, reviver))
    .catch(() => {
      throw new Fault("UNAVAILABLE", `The server answered with status ${response.status}.`);
    });
}

/** For a query of which the viewer may read only a part. The rest is null. @param {string} document */
export async function queryPermitted(document) {
  const { data, errors = [] } = await send(document);
  const fault = errors.find(({ extensions }) => !data || extensions?.code !== "FORBIDDEN");
  if (fault) throw new Fault(fault.extensions?.code ?? "INTERNAL", fault.message);
  return data;
}

/** @param {string} document @param {object} [variables] @param {string} [tenant] @param {Reviver} [reviver] */
export async function query(document, variables, tenant, reviver) {
  const { data, errors } = await send(document, variables, tenant, reviver);
  if (errors?.length) throw new Fault(errors[0].extensions?.code ?? "INTERNAL", errors[0].message);
  return data;
}

/** @param {string} name @param {Arguments} parameters @param {string} selection @param {string} [suffix] Of its variables. */
function call(name, parameters, selection, suffix = "") {
  const entries = Object.entries(parameters);
  const passed = entries.map(([key]) => `${key}: $${key}${suffix}`);
  return {
    declared: entries.map(([key, [type]]) => `$${key}${suffix}: ${type}`),
    field: `${name}(${passed}) { ${selection} userErrors { code message field } }`,
    values: entries.map(([key, [, value]]) => [key + suffix, value]),
  };
}

/**
 * Runs one mutation and returns its payload.
 * @param {string} name
 * @param {Arguments} parameters
 * @param {string} [selection]
 */
export async function mutate(name, parameters, selection = "") {
  const { declared, field, values } = call(name, parameters, selection);
  const { data, errors } = await send(`mutation(${declared}) { ${field} }`, Object.fromEntries(values));
  // Errors beside a payload only mean that the result may not be read.
  const payload = data?.[name];
  if (!payload) throw new Fault(errors?.[0].extensions?.code ?? "INTERNAL", errors?.[0].message ?? "");
  if (payload.userErrors.length > 0) throw new Refusal(payload.userErrors);
  return payload;
}

/** Runs all of them or none. Of several, a refusal says at which it arose. @param {Mutation[]} mutations @param {string} tenant */
export async function mutateAll(mutations, tenant) {
  if (mutations.length === 0) return;
  const calls = mutations.map(({ name, parameters }, index) => call(name, parameters, "", String(index)));
  const fields = calls.map(({ field }, index) => `m${index}: ${field}`);
  const { data, errors } = await send(
    `mutation(${calls.flatMap(({ declared }) => declared)}) @atomic { ${fields} }`,
    Object.fromEntries(calls.flatMap(({ values }) => values)),
    tenant,
  );
  /** @type {(UserError[] | undefined)[]} */
  const outcomes = mutations.map((_, index) => data?.[`m${index}`]?.userErrors);
  if (outcomes.every((each) => each?.length === 0)) return;
  const causes = outcomes.flatMap((each = [], index) =>
    each
      .filter(({ code }) => code !== "ROLLED_BACK")
      .map((error) => {
        const located = `Nothing was changed. Refused at ${mutations[index].about}: ${error.message}`;
        return mutations.length > 1 ? { ...error, message: located } : error;
      }),
  );
  if (causes.length > 0) throw new Refusal(causes);
  throw new Fault(errors?.[0].extensions?.code ?? "INTERNAL", errors?.[0].message ?? "Nothing was changed.");
}

/** @param {string} type @param {object} input @returns {Promise<string | undefined>} The new id. */
export async function create(type, input) {
  const field = type[0].toLowerCase() + type.slice(1);
  const payload = await mutate(`create${type}`, { input: [`Create${type}Input!`, input] }, `${field} { id }`);
  return payload[field]?.id;
}

/** @param {string} type @param {string} id @param {object} input @param {number} [version] */
export function update(type, id, input, version, selection = "") {
  return mutate(
    `update${type}`,
    {
      id: ["ID!", id],
      input: [`Update${type}Input!`, input],
      expectedVersion: ["Int", version],
    },
    selection,
  );
}

/**
 * Makes a function that saves edits of `thing`, unless someone else has changed it. After such
 * a lost race the person has been told, so the next save goes on top of the newer version.
 * @param {string} type @param {{id: string, version: number}} thing
 */
export function editor(type, { id, version }, selection = "") {
  return async (/** @type {object} */ input) => {
    try {
      return await update(type, id, input, version, selection);
    } catch (error) {
      if (error instanceof Refusal && error.errors[0].code === "STALE_VERSION") {
        const { node } = await query(`query($id: ID!) { node(id: $id) { ... on ${type} { version } } }`, { id });
        version = node?.version ?? version;
      }
      throw error;
    }
  };
}

/**
 * Reads a list to its end.
 * @template T
 * @param {(after: string | null) => Promise<Page<T>>} load
 */
export async function everything(load) {
  let page = await load(null);
  const nodes = [...page.nodes];
  while (page.pageInfo?.hasNextPage) {
    page = await load(page.pageInfo.endCursor);
    nodes.push(...page.nodes);
  }
  return nodes;
}

/** @template T @param {T | null} thing @param {string} noun @returns {T} */
export function found(thing, noun) {
  if (!thing) throw new Fault("NOT_FOUND", `This ${noun} does not exist, or you may not see it.`);
  return thing;
}
