import { Hono } from "hono";
import type { Web } from "../context.ts";

export function noticeRoutes(_web: Web): Hono {
  return new Hono();
}
