import { SECOND } from "../base/duration.ts";

/** Within the 30 seconds that Kubernetes allows by default. */
const LONGEST_STOP = 25 * SECOND;

/** On SIGTERM or Ctrl-C, stops and exits. A stop that hangs is cut short: the outbox keeps whatever was not sent. */
export function stopOnSignal(stop: () => Promise<void>): void {
  let stopping = false;
  const onSignal = () => {
    // npm passes on the Ctrl-C that the terminal has already sent, so a second signal is no sign of impatience.
    if (stopping) return;
    stopping = true;
    setTimeout(() => process.exit(0), LONGEST_STOP);
    // Checks that are still under way have nobody left to report to.
    void stop().then(() => process.exit(0));
  };
  process.on("SIGTERM", onSignal).on("SIGINT", onSignal);
}
