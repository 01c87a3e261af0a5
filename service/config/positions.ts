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

/** Of a longer list, only the items that are asked for are outlined. */
const LONG_LIST = 100;

/** Tells the line and column of places in a text that parses. It takes less memory if it is told them beforehand. */
export function locatorFor(text: string, expected: Place[] = []): (place: Place) => Position {
  const indexes = new Set(expected.flatMap(({ path }) => path));
  let outline = new Outline(text, (index) => index < LONG_LIST || indexes.has(index));
  const lineStarts = [0, ...Array.from(text.matchAll(/\r\n?|\n/g), (end) => end.index + end[0].length)];
  return (place) => {
    let offset = outline.offsetOf(place);
    // An alias may lead into any item, and a bare dash upsets the count.
    if (outline.fellShort) offset = (outline = new Outline(text, () => true)).offsetOf(place);
    const line = lineStarts.findLastIndex((start) => start <= offset);
    return { file: place.file, line: line + 1, column: offset - lineStarts[line]! + 1 };
  };
}

class Outline {
  readonly #text: string;
  readonly #documents: Node[] = [];
  /** What is written in each list and mapping. An alias is the same object as its anchor, so it leads there. */
  readonly #contents = new Map<unknown, Node[]>();
  /** A path has led into something that was left out. */
  fellShort = false;

  constructor(text: string, isWanted: (index: number) => boolean) {
    this.#text = text;
    const open = [{ from: 0, nodes: this.#documents, known: 0 }];
    const outlined: unknown[] = [];
    parseDocuments(text, (event, { position, result }) => {
      if (event === "open") return void open.push({ from: position, nodes: [], known: outlined.length });
      const { from, nodes, known } = open.pop()!;
      const siblings = open.at(-1)!.nodes;
      if (!isWanted(siblings.length)) for (const inner of outlined.splice(known)) this.#contents.delete(inner);
      else if (
        typeof result === "object" &&
        nodes.some(({ value }) => value !== result) &&
        !this.#contents.has(result)
      ) {
        this.#contents.set(result, nodes.slice());
        outlined.push(result);
      }
      siblings.push({ value: result, from, to: position });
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
    const nodes = this.#contentsOf(list);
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
    const nodes = [...this.#contentsOf(mapping)];
    let merged: unknown[] = [];
    for (let key; (key = nodes.shift());) {
      const node = this.#endOf(COLON, key.to) === undefined ? undefined : nodes.shift();
      if (String(key.value) === name) return { key, node };
      if (key.value === "<<") merged = [node?.value].flat();
    }
    return merged.map((source) => this.#pairIn(source, name)).find(Boolean);
  }

  #contentsOf(value: object): Node[] {
    const nodes = this.#contents.get(value);
    if (!nodes && Object.keys(value).length > 0) this.fellShort = true;
    return nodes ?? [];
  }

  #endOf(pattern: RegExp, offset: number): number | undefined {
    pattern.lastIndex = offset;
    return pattern.test(this.#text) ? pattern.lastIndex : undefined;
  }
}
