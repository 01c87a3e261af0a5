import assert from "node:assert/strict";
import { X509Certificate } from "node:crypto";
import { test } from "node:test";
import { createServer } from "node:tls";
import { listen } from "../../test/support/basics.ts";
import { createAuthority } from "../../test/support/certificates.ts";
import { leafOf } from "./certificate-name.ts";
import { connect } from "./connect.ts";
import { withDeadline } from "./deadline.ts";
import { tlsOptions } from "./tls-options.ts";
import { startTls } from "./tls.ts";

for (const maxVersion of ["TLSv1.2", "TLSv1.3"]) {
  test(`in ${maxVersion}, a match is remembered only for that name and that certificate`, async (t) => {
    const authority = createAuthority();
    const [shop, blog] = ["shop.test", "blog.test"].map((host) => authority.issue({ hosts: [host] }));
    const server = createServer({ ...shop, maxVersion });
    const endpoint = { host: "127.0.0.1", port: await listen(t, server) };
    const leafFor = (servername, ca = authority.cert) =>
      withDeadline(30_000, async (scope) => {
        const settings = tlsOptions.parse({ ca, servername });
        return leafOf(await startTls(await connect(endpoint, scope), endpoint, scope, settings));
      });

    for (let round = 0; round < 2; round++) {
      assert.deepEqual(await leafFor("shop.test"), new X509Certificate(shop.cert).raw);
      await assert.rejects(leafFor("blog.test"), /is not for blog.test/);
      await assert.rejects(leafFor("shop.test", createAuthority({ name: "Other" }).cert), /not from a trusted/);
    }
    server.setSecureContext({ ...blog, maxVersion });
    await assert.rejects(leafFor("shop.test"), /is not for shop.test, but for blog.test/);
  });
}
