import type { Web } from "../context.ts";
import type { Content } from "./format.ts";

/** For the overview: the routes that are failing now. */
export async function routeNotices(_web: Web): Promise<Content> {
  return [];
}
