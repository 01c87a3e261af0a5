import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readdirSync } from "node:fs";
import { test } from "node:test";
import * as fc from "fast-check";
import { failureOf } from "../../../test/support/alerts.ts";
import { findProgram, scratchDir } from "../../../test/support/basics.ts";
import { summarize } from "../message/summary.ts";
import { renderPieces, templateFor } from "../message/template.ts";
import { toShellCommand } from "./shell.ts";

const AWKWARD = `it's "down"; touch a $(touch b) \`touch c\` $HOME * ~ \\' \n# ) > d \\`;
const shells = ["sh", "bash"].filter(findProgram);
const cwd = scratchDir();

const commandFor = (source, message) =>
  toShellCommand(renderPieces(source, summarize([failureOf("shop", { message })])));

/** Each prints the message between angle brackets. */
const PLACES = [
  `printf '<%s>' {{ message }}`,
  `printf %s "<{{ message }}>"`,
  `printf %s '<{{ message }}>'`,
  `printf %s \\<{{ message | raw }}\\>`,
  `printf %s "<$(printf %s. {{ message }} | sed '$s/.$/>/')"`,
  `printf %s "$( (printf %s "<{{ message }}>") )"`,
  `: "it's" 'a "' \\' "\\"" a#'b' "\${HOME:-x}" $#; printf '<%s>' {{ message }}`,
  `# it's a comment\nprintf '<%s>' {{ message }} # and "another`,
  `M={{ message }}; printf '<%s>' "$M"; : \`true\``,
  `case x in x) printf '<%s>' {{ message }};; esac`,
  `sh -c 'printf "<%s>" "$1"' sh {{ message }}`,
  `{% capture text %}<{{ message }}>{% endcapture %}printf %s {% if count > 0 %}"{{ text }}"{% endif %}`,
];

function assertStaysText(message) {
  const script = PLACES.map((source) => commandFor(source, message)).join("\n");
  for (const shell of shells) {
    assert.equal(execFileSync(shell, ["-c", script], { cwd, encoding: "utf8" }), `<${message}>`.repeat(PLACES.length));
  }
  assert.deepEqual(readdirSync(cwd), []);
}

test("a placeholder is text wherever it stands", () => {
  for (const source of PLACES) assert.ok(templateFor(toShellCommand).safeParse(source).success, source);
  assertStaysText(AWKWARD);
  assertStaysText("");
});

test("so is any mix of what a shell cares about", async () => {
  const unit = fc.constantFrom(..."'\"\\$`(){}!#*;&|<> \n\té");
  await fc.assert(fc.property(fc.string({ unit }), assertStaysText), { seed: 1, numRuns: 25 });
});

test("where quotes cannot protect it, the config is refused", () => {
  const unsafe = [
    "echo `echo {{ message }}`",
    "echo $(( {{ count }} + 1 ))",
    'echo "${X:-{{ message }}}"',
    "echo $'{{ message }}'",
    "echo ${{ message }}",
    'echo "\\{{ message }}"',
    "cat <<END\n{{ message }}\nEND",
    "true # {{ message }}",
    "[[ {{ message }} -eq 1 ]]",
    "list[{{ message }}]=1",
    'echo "$(case x in x) echo "{{ message }}";; esac)"',
    "{{ message }}",
    "true && sudo {{ message }}",
    'eval "echo {{ message }}"',
    "ssh db logger {{ message }}",
    "sudo sh -c 'logger {{ message }}'",
    'docker exec shop /bin/bash -lc "echo $(echo {{ message }})"',
    "su - app -c 'logger {{ message }}'",
    "echo logger {{ message }} | sh",
    "{% if state == 'recovered' %}eval {% else %}echo {% endif %}{{ message }}",
  ];
  for (const source of unsafe) {
    const { error } = templateFor(toShellCommand).safeParse(source);
    assert.match(error?.issues[0].message ?? "accepted", /a placeholder cannot be kept as text/, source);
  }
});

test("a command without placeholders is sent as it is", () => {
  const command = "cat <<END | sh\necho `date` $((1 + 1))\nEND";
  assert.equal(commandFor(command, ""), command);
  assert.equal(commandFor("docker inspect -f '{% raw %}{{.Id}}{% endraw %}'", ""), "docker inspect -f '{{.Id}}'");
  assert.ok(!templateFor(toShellCommand).safeParse("docker inspect -f '{{.State.Status}}' shop").success);
});
