// A graphql-yoga server, with graphql-ws for subscriptions, that records what it is sent and which resolvers run.
import { EventEmitter, on } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import { fileURLToPath } from "node:url";
import { buildSchema, defaultFieldResolver, isIntrospectionType, isObjectType } from "graphql";
import { useServer } from "graphql-ws/use/ws";
import { createYoga } from "graphql-yoga";
import { WebSocketServer } from "ws";
import { root } from "./data.js";
import { listen } from "./local.js";

export const schemaFile = fileURLToPath(new URL("../api.graphql", import.meta.url));

const objectTypes = (schema) =>
  Object.values(schema.getTypeMap()).filter((type) => isObjectType(type) && !isIntrospectionType(type));

export async function startUpstream(schema = buildSchema(readFileSync(schemaFile, "utf8"), { assumeValidSDL: true })) {
  let seen = { requests: [], ran: new Set() };
  const events = new EventEmitter();

  for (const type of objectTypes(schema)) {
    for (const field of Object.values(type.getFields())) {
      const { resolve = defaultFieldResolver } = field;
      field.resolve = (source, ...rest) => {
        seen.ran.add(`${type.name}.${field.name}`);
        return resolve(source ?? root, ...rest);
      };
    }
  }
  for (const field of Object.values(schema.getSubscriptionType()?.getFields() ?? {})) {
    field.subscribe = () => on(events, field.name);
    field.resolve = ([event]) => event;
  }

  const recorder = {
    onParams: ({ params, request }) =>
      void seen.requests.push({ ...params, headers: Object.fromEntries(request.headers) }),
  };
  const server = createServer(createYoga({ schema, plugins: [recorder], batching: true, logging: false }));
  const sockets = new WebSocketServer({ server, path: "/graphql" });
  useServer(
    {
      schema,
      onSubscribe({ extra, connectionParams }, _, params) {
        seen.requests.push({ ...params, headers: extra.request.headers, connectionParams });
      },
    },
    sockets,
  );
  const { url, stop } = await listen(server);

  return {
    url: `${url}/graphql`,
    stop,
    /** Starts a new record, which fills until the next one is started. */
    record: (into = { requests: [], ran: new Set() }) => (seen = into),
    publish: (field, event) => events.emit(field, event),
    subscribers: (field) => events.listenerCount(field),
    dropSockets: () => sockets.clients.forEach((socket) => socket.terminate()),
  };
}
