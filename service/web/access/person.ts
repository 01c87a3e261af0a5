import type { Context } from "hono";

/** A viewer reads. An operator also changes things. */
export type Role = "viewer" | "operator";

export interface Visitor {
  role: Role;
  /** A token names nobody. */
  name?: string;
  hasSession: boolean;
}

declare module "hono" {
  interface ContextVariableMap {
    /** Absent on a public route, and where the service has no login. */
    visitor: Visitor | undefined;
  }
}

/** Who has logged in, if the login says. Their name goes on what they do, whatever name the request gives. */
export const personOf = (c: Context) => c.get("visitor")?.name;

export const isViewer = (c: Context) => c.get("visitor")?.role === "viewer";
