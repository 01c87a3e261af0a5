import { Hono } from "hono";
import type { Web } from "../context.ts";

export function actionRoutes(_web: Web): Hono {
  return new Hono();
}
