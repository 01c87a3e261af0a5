import { isMapping } from "../conditions/values.ts";
import { parseDocuments } from "./parse.ts";
import type { Place, Position } from "./problem.ts";

// Parsed data has no positions, so a file with a problem is parsed again, this time listening to the parser.

/** A key or a value, with the offsets between which the parser read it. */
interface Node {
  value: unknown;
  from: number;
  to: number;
}

/** An item of a list, or a key and its value. Either may have been left out. */
interface Member {
  key?: Node;
  node?: Node;
}

const BLANKS_AND_ANCHORS = /(?:\s|#.*|[&!]\S*)*/y;
const COLON = /(?:\s|#.*$)*:/my;

/** Tells the line and column of places in a text that parses. */
export function locatorFor(text: string): (place: Place) => Position {
  const outline = new Outline(text);
  const lineStarts = [0, ...Array.from(text.matchAll(/\r\n?|\n/g), (end) => end.index + end[0].length)];
  return (place) => {
    const offset = outline.offsetOf(place);
    const line = lineStarts.findLastIndex((start) => start <= offset);
    return { file: place.file, line: line + 1, column: offset - lineStarts[line]! + 1 };
  };
}

class Outline {
  readonly #text: string;
  readonly #documents: Node[] = [];
  /** What is written in each list and mapping. An alias is the same object as its anchor, so it leads there. */
  readonly #contents = new Map<unknown, Node[]>();

  constructor(text: string) {
    this.#text = text;
    const open = [{ from: 0, nodes: this.#documents }];
    parseDocuments(text, (event, { position, result }) => {
      if (event === "open") return void open.push({ from: position, nodes: [] });
      const { from, nodes } = open.pop()!;
      if (typeof result === "object" && !this.#contents.has(result)) this.#contents.set(result, nodes.slice());
      open.at(-1)!.nodes.push({ value: result, from, to: position });
    });
  }

  /** Follows the path as far as it goes, so that a missing key is reported at the mapping that lacks it. */
  offsetOf({ path: [document, ...path], atKey }: Place): number {
    let member: Member = { node: this.#documents[Number(document)] };
    for (const step of path) {
      const parent = member.node?.value;
      // A single value may stand for a list of one.
      if (typeof step === "number" && !Array.isArray(parent)) continue;
      const next = Array.isArray(parent) ? this.#itemsOf(parent)[Number(step)] : this.#pairIn(parent, String(step));
      if (!next) break;
      member = next;
    }
    const { key, node } = member;
    const target = atKey || (node?.value ?? null) === null ? (key ?? node) : node;
    return target ? (this.#endOf(BLANKS_AND_ANCHORS, target.from) ?? 0) : 0;
  }

  #itemsOf(list: unknown[]): (Member | undefined)[] {
    const nodes = this.#contents.get(list) ?? [];
    let next = 0;
    return list.map((item) => {
      const node = nodes[next];
      if (node && Object.is(node.value, item)) return { node: nodes[next++] };
      // The parser reports no node for a bare dash, and only the key and the value for the mapping in `[key: value]`.
      if (!node || item === null) return undefined;
      this.#contents.set(item, nodes.slice(next, (next += 2)));
      return { node: { ...node, value: item } };
    });
  }

  #pairIn(mapping: unknown, name: string): Member | undefined {
    if (!isMapping(mapping)) return undefined;
    const nodes = [...(this.#contents.get(mapping) ?? [])];
    let merged: unknown[] = [];
    for (let key; (key = nodes.shift());) {
      const node = this.#endOf(COLON, key.to) === undefined ? undefined : nodes.shift();
      if (String(key.value) === name) return { key, node };
      if (key.value === "<<") merged = [node?.value].flat();
    }
    return merged.map((source) => this.#pairIn(source, name)).find(Boolean);
  }

  #endOf(pattern: RegExp, offset: number): number | undefined {
    pattern.lastIndex = offset;
    return pattern.test(this.#text) ? pattern.lastIndex : undefined;
  }
}
