import assert from "node:assert/strict";
import { chmodSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { scratchDir } from "../../test/support/basics.ts";
import { cliProblem } from "./cli-version.ts";

function problemWith(version) {
  const PATH = scratchDir({ pulumi: `#!/bin/sh\necho ${version}\n` });
  chmodSync(join(PATH, "pulumi"), 0o755);
  return cliProblem({ PATH });
}

test("only a CLI that is known to be too old stops the program", async () => {
  assert.match(await problemWith("v3.99.1"), /is v3\.99\.1, and this stack needs 3\.214 or later/);
  for (const version of ["v3.214.0", "v3.279.0-alpha.1", "v4.0.0", ""])
    assert.equal(await problemWith(version), undefined);
  assert.equal(await cliProblem({ PATH: scratchDir() }), undefined);
});
