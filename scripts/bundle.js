import { chmodSync, cpSync } from "node:fs";

cpSync("service/web/assets", "dist/service/web/assets", { recursive: true });
chmodSync("dist/service/cli/main.js", 0o755);
