// An upstream behind https.
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { createServer } from "node:https";
import { test } from "node:test";
import { assertFailure, assertReply } from "./support/client.js";
import { listen, scratchFile } from "./support/local.js";
import { boss, replica } from "./support/world.js";

function certificate(name) {
  const [key, cert] = ["key", "crt"].map((ending) => scratchFile(`${name}.${ending}`, ""));
  const kind = ["-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes", "-subj", `/CN=${name}`];
  const extensions = ["-addext", "subjectAltName=IP:127.0.0.1", "-addext", "basicConstraints=CA:FALSE"];
  execFileSync("openssl", ["req", ...kind, ...extensions, "-keyout", key, "-out", cert], { stdio: "ignore" });
  return { path: cert, key: readFileSync(key), cert: readFileSync(cert) };
}

test("an https upstream is asked only if its certificate is trusted", async (t) => {
  const own = certificate("upstream");
  const server = await listen(createServer(own, (_, response) => response.end('{"data":{"motd":"Welcome"}}')));
  t.after(server.stop);
  const url = `https://127.0.0.1:${server.port}/graphql`;
  const trusting = ({ path }) => replica(t, [], { url, variables: { SSL_CERT_FILE: path } });

  assertReply(await (await trusting(own)).ask(boss, "{ motd }"), { motd: "Welcome" });
  assertFailure(await (await trusting(certificate("other"))).ask(boss, "{ motd }"), 502, "BAD_GATEWAY");
});
