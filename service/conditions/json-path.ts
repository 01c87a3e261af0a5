import { createRequire } from "node:module";
import type * as JsonP3 from "json-p3";
import { messageOf } from "../base/errors.ts";
import { pattern } from "./pattern.ts";

export interface JsonPath {
  /** Can select at most one value, whatever the document. */
  singular: boolean;
  /** Undefined for a document that is nested too deeply to search. */
  select(document: unknown): unknown[] | undefined;
}

const DEEPEST_SEARCH = 200;

/** A quotation, an escape, a character class, or a dot that is in none of them. */
const DOT_OR_LITERAL = /\\Q.*?(?:\\E|$)|\\.|\[\^?\]?(?:\[:\^?\w+:\]|\\.|[^\]])*|\./gs;

/** The dot of RFC 9485 matches neither line feed nor carriage return. RE2's matches the second. */
function withStandardDot(source: string): string {
  if (/\(\?[imU]*s/.test(source)) return source;
  return source.replace(DOT_OR_LITERAL, (part) => (part === "." ? "[^\n\r]" : part));
}

let loaded: typeof JsonP3 | undefined;
/** A config without a JSONPath does not load it. */
const library = () => (loaded ??= createRequire(import.meta.url)("json-p3") as typeof JsonP3);

function patternFunction(method: "test" | "testExact"): JsonP3.FilterFunction {
  const { ValueType, LogicalType } = library().FunctionExpressionType;
  return {
    argTypes: [ValueType, ValueType],
    returnType: LogicalType,
    call(text, source) {
      if (typeof text !== "string" || typeof source !== "string") return false;
      try {
        return pattern(withStandardDot(source))[method](text);
      } catch {
        // The pattern came from the document, and RFC 9535 says that a bad one matches nothing.
        return false;
      }
    },
  };
}

/** RFC 9535, with `match` and `search` on RE2. */
function createEnvironment(): JsonP3.JSONPathEnvironment {
  const { JSONPathEnvironment, jsonpath } = library();
  class Environment extends JSONPathEnvironment {
    protected override setupFilterFunctions(): void {
      super.setupFilterFunctions();
      this.functionRegister.set("match", patternFunction("testExact"));
      this.functionRegister.set("search", patternFunction("test"));
    }

    override checkWellTypedness(...[name, args]: Parameters<JsonP3.JSONPathEnvironment["checkWellTypedness"]>) {
      if (args[1] instanceof jsonpath.expressions.StringLiteral) pattern(args[1].value);
      return super.checkWellTypedness(name, args);
    }
  }
  return new Environment({ maxRecursionDepth: DEEPEST_SEARCH });
}

let environment: JsonP3.JSONPathEnvironment | undefined;

/** Throws for a path that is not valid. */
export function compileJsonPath(source: string): JsonPath {
  const query = parse(source);
  return {
    singular: query.singularQuery(),
    select(document) {
      try {
        return Array.from(query.lazyQuery(document as JsonP3.JSONValue), (node) => node.value);
      } catch (error) {
        if (error instanceof library().jsonpath.JSONPathRecursionLimitError) return undefined;
        throw error;
      }
    },
  };
}

function parse(source: string) {
  environment ??= createEnvironment();
  try {
    return environment.compile(source);
  } catch (error) {
    const hint = source.includes("?") ? "" : "; write a key with special characters as $['like this']";
    throw new Error(`not a valid JSONPath: ${messageOf(error)}${hint}`);
  }
}
