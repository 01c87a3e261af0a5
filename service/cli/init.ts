import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { Command } from "commander";
import { messageOf, UserError } from "../base/errors.ts";
import { listConfigFiles } from "../config/files.ts";
import { DEFAULT_CONFIG } from "./config-flag.ts";

const FIRST_CONFIG = `defaults: # for every test that does not say otherwise
  every: 1m
  actions: [oncall]

tests:
  - name: website
    url: https://example.com # the address to watch

actions:
  # This only writes alerts to the log. To get them by mail, set SMTP_URL and MAIL_FROM, and write instead:
  # - { name: oncall, type: email, to: [ops@example.com] }
  - { name: oncall, type: log }
`;

export function define(command: Command): void {
  command
    .description("write a small config to start from")
    .argument("[dir]", "the config directory", DEFAULT_CONFIG)
    .action((dir: string) => {
      const [present] = listConfigFiles(dir).files;
      if (present) throw new UserError(`${dir} has a config already (${present}). Nothing has been written.`);
      const file = join(dir, "watchpost.yaml");
      try {
        mkdirSync(dir, { recursive: true });
        writeFileSync(file, FIRST_CONFIG, { flag: "wx" });
      } catch (error) {
        throw new UserError(`Cannot write ${file}: ${messageOf(error)}`);
      }
      const flag = dir === DEFAULT_CONFIG ? "" : ` --config ${dir}`;
      console.log(`Wrote ${file}. Put your own address into it, and then:

  watchpost check${flag}   # runs the test once
  watchpost run${flag}     # keeps watching`);
    });
}
