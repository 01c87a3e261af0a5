import assert from "node:assert/strict";
import { createServer } from "node:http";
import { after, test } from "node:test";
import { arrival } from "../../test/support/aws.ts";
import { listen } from "../../test/support/basics.ts";
import { startPostgres } from "../../test/support/postgres.ts";
import { MINUTE } from "../base/duration.ts";
import { Database } from "../store/database.ts";
import { migrate } from "../store/migrate.ts";
import { openArrival } from "./arrival.ts";
import { BucketWatch } from "./bucket.ts";

const postgres = await startPostgres();
after(postgres.close);

const TROUBLE = "watchpost:bucket";

async function setUp(t) {
  const scene = { refusal: "AccessDenied", ranMs: 0, troubles: new Map() };
  const clock = { monotonic: () => scene.ranMs };
  const database = new Database({ connectionString: await postgres.createDatabase() }, 1, clock);
  t.after(() => database.close());
  await migrate(database);
  const { content, ...word } = arrival({});
  word.receipt.action = { bucketName: "inbound", objectKey: "mail/1" };
  const s3 = createServer((_, response) => {
    if (!scene.refusal) return void response.end(content);
    response.writeHead(403).end(`<Error><Code>${scene.refusal}</Code><Message>Not for you</Message></Error>`);
  });
  const endpoint = `http://127.0.0.1:${await listen(t, s3)}`;
  const aws = { region: "eu-west-1", endpoint, reader: { accessKeyId: "AKIAREADER", secretAccessKey: "dummy" } };
  const engine = {
    raise: ({ name, message }) => scene.troubles.set(name, message),
    resolve: (name) => scene.troubles.delete(name),
  };
  return Object.assign(scene, {
    receive: () => openArrival(database, { ...word, mail: { ...word.mail, headers: [] } }, aws),
    startProcess: () => new BucketWatch({ database, aws, engine }),
  });
}

for (const [refusal, fix] of [
  ["AccessDenied", /s3:GetObject/],
  ["NoSuchBucket", /SES_INBOUND_BUCKET/],
  ["InvalidAccessKeyId", /the current key/],
]) {
  test(`a lasting ${refusal} is a trouble until it is mended, with no further mail and across a restart`, async (t) => {
    const scene = Object.assign(await setUp(t), { refusal });
    await assert.rejects(scene.receive(), { name: refusal });
    const first = scene.startProcess();
    await first.look();
    assert.equal(scene.troubles.size, 0);
    scene.ranMs += 2 * MINUTE;
    await first.look();
    assert.match(scene.troubles.get(TROUBLE), /^s3:\/\/inbound\/mail\/1: Not for you/);
    assert.match(scene.troubles.get(TROUBLE), fix);

    const second = scene.startProcess();
    await second.look();
    assert.equal(scene.troubles.size, 1);
    scene.refusal = undefined;
    await second.look();
    assert.equal(scene.troubles.size, 0);
  });
}

test("two blips are no trouble, however far apart", async (t) => {
  const scene = await setUp(t);
  const watch = scene.startProcess();
  for (let blips = 0; blips < 2; blips++) {
    scene.refusal = "SlowDown";
    await assert.rejects(scene.receive());
    await watch.look();
    assert.equal(scene.troubles.size, 0);
    scene.refusal = undefined;
    await scene.receive();
    await watch.look();
    scene.ranMs += 10 * MINUTE;
  }
});
