import assert from "node:assert/strict";
import { registerHooks } from "node:module";

/** Edits the service's modules as they are loaded, built or not. Each edit is `[module, text, replacement]`. */
export function sabotage(edits) {
  registerHooks({
    load(url, context, next) {
      const loaded = next(url, context);
      let source = String(loaded.source);
      // In a built file, a comment names each module that went into it.
      const holds = (path) => url.endsWith(`/${path}`) || source.includes(`// ${path}\n`);
      const own = edits.filter(([module]) => holds(`service/${module}.ts`));
      if (own.length === 0) return loaded;
      for (const [module, text, replacement] of own) {
        assert.ok(source.includes(text), `${module} has changed; update this sabotage`);
        source = source.replace(text, replacement);
      }
      return { ...loaded, source };
    },
  });
}
