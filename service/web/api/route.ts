import type { Context } from "hono";
import { z } from "zod";
import { personOf } from "../access/person.ts";
import type { Web } from "../context.ts";
import { refusal, validated } from "../errors.ts";

/** One operation of the API. Its schemas check the request, shape the answer and make the OpenAPI document. */
export interface Route<
  Params extends z.ZodObject = z.ZodObject,
  Query extends z.ZodObject = z.ZodObject,
  Body extends z.ZodObject = z.ZodObject,
  Response extends z.ZodType = z.ZodType,
> {
  /** The operation's name in the document, such as `listTests`. */
  id: string;
  method: "get" | "post" | "delete";
  /** Under /api/v1, such as `/tests/:name`. */
  path: string;
  summary: string;
  params?: Params;
  query?: Query;
  body?: Body;
  /** Only what this names leaves the service. */
  response: Response;
  status?: 201 | 202;
  handle(
    request: { params: z.output<Params>; query: z.output<Query>; body: z.output<Body> },
    web: Web,
  ): Promise<z.input<Response>>;
}

export function defineRoute<
  Params extends z.ZodObject,
  Query extends z.ZodObject,
  Body extends z.ZodObject,
  Response extends z.ZodType,
>(route: Route<Params, Query, Body, Response>): Route {
  return route;
}

const nothing = z.object({});

export async function answer(route: Route, c: Context, web: Web): Promise<Response> {
  const request = {
    params: validated(route.params ?? nothing, c.req.param()),
    query: validated(route.query ?? nothing, c.req.query()),
    body: route.body ? validated(route.body, signed(c, route.body, await jsonBody(c))) : {},
  };
  const result = route.response.parse(await route.handle(request, web));
  if (!(result instanceof File)) return c.json(result, route.status);
  // Always as a file to save: a stranger's HTML must not be shown under our origin.
  const headers = { "content-type": result.type, "content-disposition": `attachment; filename="${result.name}"` };
  return c.body(await result.arrayBuffer(), 200, headers);
}

function signed(c: Context, { shape }: z.ZodObject, body: unknown): unknown {
  const by = personOf(c);
  return by && "by" in shape && typeof body === "object" ? { ...body, by } : body;
}

async function jsonBody(c: Context): Promise<unknown> {
  const text = await c.req.text();
  try {
    return text.trim() ? JSON.parse(text) : {};
  } catch {
    throw refusal(400, "The request body is not JSON.");
  }
}
