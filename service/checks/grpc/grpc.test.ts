import { createServer } from "node:http";
import { createServer as createHttp2Server } from "node:http2";
import { test } from "node:test";
import { promisify } from "node:util";
import { Server, ServerCredentials, ServerInterceptingCall, status } from "@grpc/grpc-js";
import { HealthImplementation } from "grpc-health-check";
import { listen } from "../../../test/support/basics.ts";
import { localCertificate } from "../../../test/support/certificates.ts";
import { assertFails, assertPasses } from "../../../test/support/checks.ts";

const at = (port) => ({ type: "grpc", host: "127.0.0.1", port });

async function serve(t, statuses, { credentials = ServerCredentials.createInsecure(), ...options } = {}) {
  const server = new Server(options);
  if (statuses) new HealthImplementation(statuses).addToServer(server);
  t.after(() => server.forceShutdown());
  return at(await promisify(server.bindAsync).call(server, "127.0.0.1:0", credentials));
}

test("asks about the server or one service", async (t) => {
  const long = "é".repeat(200);
  const check = await serve(t, { "": "SERVING", [long]: "SERVING", down: "NOT_SERVING", unsure: "UNKNOWN" });
  await assertPasses(check);
  await assertPasses({ ...check, service: long });
  await assertPasses({ ...check, service: "down", expect: { status: "NOT_SERVING" } });
  await assertFails({ ...check, service: "down" }, 'status: expected "SERVING", got "NOT_SERVING"');
  await assertFails({ ...check, service: "unsure" }, 'status: expected "SERVING", got "UNKNOWN"');
  await assertFails({ ...check, service: "typo" }, /answered NOT_FOUND \(.* typo\); check the name under service$/);
  await assertFails({ ...check, tls: true }, /does not speak TLS|during the TLS handshake/);
});

test("speaks TLS and sends metadata", async (t) => {
  const { ca, key, cert } = localCertificate();
  const credentials = ServerCredentials.createSsl(null, [
    { private_key: Buffer.from(key), cert_chain: Buffer.from(cert) },
  ]);
  const guard = (_, call) =>
    new ServerInterceptingCall(call, {
      start: (next) =>
        next({
          onReceiveMetadata: (metadata, pass) =>
            metadata.get("x-team")[0] === "ops"
              ? pass(metadata)
              : call.sendStatus({ code: status.UNAUTHENTICATED, details: "who?" }),
        }),
    });
  const check = await serve(t, { "": "SERVING" }, { credentials, interceptors: [guard] });
  await assertPasses({ ...check, tls: { ca }, headers: { "X-Team": "ops" } });
  await assertFails({ ...check, tls: { ca } }, /answered UNAUTHENTICATED \(who\?\); give its credentials/);
  await assertFails(check, /if it speaks TLS, set tls: true$/);
});

test("tells a server without the health service from one without gRPC", async (t) => {
  await assertFails(await serve(t), /answered UNIMPLEMENTED .*grpc\.health\.v1\.Health$/);
  const web = createHttp2Server((_, response) => response.end("hello"));
  await assertFails(at(await listen(t, web)), /did not answer in gRPC, but with HTTP status 200/);
  await assertFails(at(await listen(t, createServer())), /did not answer in HTTP\/2/);
});
