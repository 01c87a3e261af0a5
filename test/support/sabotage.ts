import assert from "node:assert/strict";
import { registerHooks } from "node:module";

/** Edits the service's modules as they are loaded, built or not. Each edit is `[module, text, replacement]`. */
export function sabotage(edits) {
  registerHooks({
    load(url, context, next) {
      const loaded = next(url, context);
      const own = edits.filter(([module]) => url.replace(/\.[jt]s$/, "").endsWith(`/service/${module}`));
      if (own.length === 0) return loaded;
      let source = String(loaded.source);
      for (const [module, text, replacement] of own) {
        assert.ok(source.includes(text), `${module} has changed; update this sabotage`);
        source = source.replace(text, replacement);
      }
      return { ...loaded, source };
    },
  });
}
