// Builds the Dockerfile with buildah. Its base is made here, from Debian's packages and the Node that the tests run on,
// so that no image registry is needed.
import assert from "node:assert/strict";
import { cpSync, existsSync, readFileSync, realpathSync, symlinkSync } from "node:fs";
import { homedir } from "node:os";
import { dirname, join } from "node:path";
import { packagePath } from "../../service/base/package-path.ts";
import { findProgram, scratchDir } from "../support/basics.ts";
import { buildah, IMAGE, run } from "./engine.ts";

assert.equal(process.getuid(), 0, "run this as root");
const [, base, major, suite] = /^FROM (node:(\d+)-(\w+)-slim)/m.exec(readFileSync(packagePath("Dockerfile"), "utf8"));
assert.equal(process.versions.node.split(".")[0], major, "the tests run on another Node than the image");

if (!buildah("images", "--format={{.Name}}:{{.Tag}}").includes(base)) {
  const container = buildah("from", "scratch");
  const root = buildah("mount", container);
  run("debootstrap", "--variant=minbase", suite, root);
  cpSync(process.execPath, join(root, "usr/local/bin/node"));
  cpSync(dirname(dirname(realpathSync(findProgram("npm")))), join(root, "usr/local/lib/node_modules/npm"), {
    recursive: true,
    verbatimSymlinks: true,
  });
  symlinkSync("../lib/node_modules/npm/bin/npm-cli.js", join(root, "usr/local/bin/npm"));
  run("chroot", root, "useradd", "--uid=1000", "--create-home", "node");
  buildah("config", "--env=PATH=/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin", container);
  buildah("commit", "--quiet", "--rm", container, base);
}

// npm inside gets this machine's way to its packages, its authorities and its cache. A file names the authorities,
// since buildah gives variables only to the last stage.
const AUTHORITIES = "/etc/ssl/certs/ca-certificates.crt";
const settings = scratchDir({ npmrc: existsSync(AUTHORITIES) ? `cafile=${AUTHORITIES}` : "" });
const lent = [
  [join(homedir(), ".npmrc"), "/root/.npmrc:ro"],
  [join(homedir(), ".npm"), "/root/.npm"],
  [join(settings, "npmrc"), "/usr/local/etc/npmrc:ro"],
  [AUTHORITIES, `${AUTHORITIES}:ro`],
].filter(([path]) => existsSync(path));
buildah(
  "bud",
  "--layers",
  "--isolation=chroot",
  "--pull-never",
  "--network=host",
  ...lent.map(([path, inside]) => `--volume=${path}:${inside}`),
  `--tag=${IMAGE}`,
  packagePath("."),
);
