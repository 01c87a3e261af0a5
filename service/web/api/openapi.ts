import { z } from "zod";
import type { Route } from "./route.ts";

const errorBody = z.object({ error: z.string().describe("What is wrong, in a sentence") });

export function openApiDocument(routes: Route[], basePath: string) {
  const paths: Record<string, Record<string, unknown>> = {};
  for (const route of routes) (paths[route.path.replace(/:(\w+)/g, "{$1}")] ??= {})[route.method] = operationOf(route);
  return {
    openapi: "3.1.0",
    info: { title: "Watchpost", version: "1" },
    servers: [{ url: `${basePath}/api/v1` }],
    security: [{ token: [] }],
    components: {
      securitySchemes: {
        token: { type: "http", scheme: "bearer", description: "WATCHPOST_TOKEN, or WATCHPOST_READ_TOKEN to read" },
      },
    },
    paths,
  };
}

function operationOf({ id, summary, params, query, body, response, status }: Route) {
  return {
    operationId: id,
    summary,
    parameters: [...parametersOf(params, "path"), ...parametersOf(query, "query")],
    requestBody: body && { required: !body.safeParse({}).success, content: contentOf(body, "input") },
    responses: {
      [status ?? 200]: { description: "Success", content: contentOf(response, "output") },
      default: { description: "An error", content: contentOf(errorBody, "output") },
    },
  };
}

function parametersOf(object: z.ZodObject | undefined, place: "path" | "query") {
  if (!object) return [];
  const { properties = {}, required = [] } = schemaOf(object, "input");
  return Object.entries(properties).map(([name, schema]) => ({
    name,
    in: place,
    required: required.includes(name),
    schema,
  }));
}

function contentOf(schema: z.ZodType, io: "input" | "output") {
  const described = schemaOf(schema, io);
  return { [described.contentMediaType ?? "application/json"]: { schema: described } };
}

function schemaOf(schema: z.ZodType, io: "input" | "output") {
  const { $schema: _, ...rest } = z.toJSONSchema(schema, { io });
  return rest;
}
