// The npm scripts run TypeScript. They get a Node that can from the dev dependency `node`, through its install script.
if (!process.features.typescript) {
  console.error(`This needs Node 22.18 or later, and this is ${process.version}. The install script that provides one has not run.
With npm:  npm rebuild node --ignore-scripts=false
With pnpm: pnpm approve-builds`);
  process.exit(1);
}
