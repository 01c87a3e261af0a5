import assert from "node:assert/strict";
import { test } from "node:test";
import { LineWriter } from "./line-writer.ts";

/** A writer to an output that takes `room` bytes, and then fails with `code`. */
function limited(room, code) {
  const output = { room, text: "" };
  const sink = (bytes) => {
    if (output.room === 0) throw Object.assign(new Error(code), { code });
    const taken = bytes.subarray(0, output.room);
    output.room -= taken.length;
    output.text += taken;
    return taken.length;
  };
  return { output, writer: new LineWriter(sink, (lost, cause) => `lost ${lost}: ${cause}`) };
}

test("lost lines are counted once, also when the notice is cut short too", () => {
  const { output, writer } = limited(6, "ENOSPC");
  for (const line of ["one", "two", "three"]) writer.write(line);
  output.room = 3;
  writer.write("four");
  output.room = Infinity;
  writer.write("five");
  assert.equal(output.text, "one\ntw\nlo\nlost 3: ENOSPC\nfive\n");
});

test("lines wait for a slow reader, whole and in order, up to a limit", () => {
  const { output, writer } = limited(10, "EAGAIN");
  const lines = Array.from({ length: 5000 }, (_, index) => String(index).padEnd(1023));
  for (const line of lines) writer.write(line);
  output.room = Infinity;
  writer.write("after");
  const notice = "lost 903: its reader did not keep up";
  assert.deepEqual(output.text.split("\n"), [...lines.slice(0, 4097), notice, "after", ""]);
});
