// Without our database nothing is allowed from memory.
import { connect, createServer } from "node:net";
import { pipeline } from "node:stream";
import { test } from "node:test";
import { anonymous, assertFailure, assertReply, assertUnasked } from "./support/client.js";
import { listen } from "./support/local.js";
import { api, boss, replica } from "./support/world.js";

const skip = !process.env.ROLEGATE_TEST_POSTGRES && "SQLite cannot be cut off";

test("without the database, a request that needs a decision is 503", { skip }, async (t) => {
  const database = new URL(api.env.ROLEGATE_DATABASE);
  const { hostname, port } = database;
  const relay = await listen(
    createServer((socket) => pipeline(socket, connect(port || 5432, hostname), socket, () => {})),
  );
  t.after(relay.stop);
  database.host = `127.0.0.1:${relay.port}`;
  const gateway = await replica(t, [], { database: database.href });
  assertReply(await gateway.ask(boss, "{ salary }"), { salary: 100 });

  relay.stop();

  const reply = await gateway.ask(boss, "{ salary }");
  assertFailure(reply, 503, "UNAVAILABLE");
  assertUnasked(reply);
  assertReply(await gateway.ask(anonymous, "{ motd }"), { motd: "Welcome" });
});
