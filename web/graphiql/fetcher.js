// Sends GraphiQL's operations: subscriptions over a socket, and all else over HTTP.

import { credential, root } from "../console/api/session.js";
import { subscribe } from "../console/api/socket.js";

/**
 * @typedef {{query: string, operationName?: string | null}} Operation
 * @typedef {{kind: string, operation?: string, name?: {value: string}}} Definition
 * @typedef {{next(result: unknown): void, complete(): void}} Observer
 */

/** @param {string} message */
const refusal = (message) => ({ errors: [{ message }] });

/**
 * @param {string} path Only the guarded API answers without a key.
 * @param {Operation} operation
 * @param {{headers?: Values, documentAST?: {definitions: Definition[]}}} [options]
 */
export function fetcher(path, operation, { headers: typed, documentAST } = {}) {
  const headers = new Headers(typed);
  if (!headers.has("Authorization")) {
    if (credential()) headers.set("Authorization", `Bearer ${credential()}`);
    else if (path === "graphql") return Promise.resolve(refusal("Paste a key into the field at the top of the page."));
  }
  const chosen = documentAST?.definitions.find(
    ({ kind, name }) =>
      kind === "OperationDefinition" && (!operation.operationName || name?.value === operation.operationName),
  );
  if (chosen?.operation === "subscription") return observe(path, operation, Object.fromEntries(headers));

  headers.set("Content-Type", "application/json");
  const request = { method: "POST", headers, body: JSON.stringify(operation) };
  return fetch(new URL(path, root), { ...request, credentials: "omit" }).then((response) => response.json());
}

/** @param {string} path @param {Operation} operation @param {Values} headers */
function observe(path, operation, headers) {
  return {
    /** @param {Observer} observer */
    subscribe(observer) {
      const unsubscribe = subscribe(
        operation,
        headers,
        {
          next: (result) => observer.next(result),
          end(lost) {
            if (lost) observer.next(refusal(lost));
            observer.complete();
          },
        },
        path,
      );
      return { unsubscribe };
    },
  };
}
