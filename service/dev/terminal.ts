import type { Email } from "postal-mime";

const CTRL_C = "\u0003";

export function printWelcome(places: { service: string; target: string; mailbox: string; config: string }): void {
  const orKey = process.stdin.isTTY ? "   (or press b)" : "";
  console.log(`
Watchpost is watching an example shop.

  Service   ${places.service}
  Status    ${places.service}/status  (its history is made up)
  Shop      ${places.target}
  Mailbox   ${places.mailbox}
  Tests     ${places.config}

  Break it  curl ${places.target}/break${orKey}
  Mend it   curl ${places.target}/mend ${orKey}
  Bounce    curl ${places.target}/bounce  (the on-call mailbox is gone)

No mail leaves this machine. Ctrl-C stops everything and deletes the data.
`);
}

export function printMail({ subject, to = [], text = "" }: Email): void {
  const lines = [
    `To: ${to.map(({ address }) => address).join(", ")}`,
    `Subject: ${subject}`,
    "",
    ...text.trimEnd().split("\n"),
  ];
  const framed = lines.map((line) => `│ ${line.replace(/\p{Cc}+/gu, " ")}`.trimEnd());
  console.log(["", "┌─ Mail arrived", ...framed, "└─", ""].join("\n"));
}

/** Calls `pressed` at each press of `key` on a terminal. Gives the function that hands the terminal back. */
export function onKey(key: string, pressed: () => void): () => void {
  const { stdin } = process;
  if (!stdin.isTTY) return () => {};
  // A terminal that has closed fails every call, which must not cut the clean-up short.
  stdin.on("error", () => {});
  stdin.setRawMode(true).on("data", (bytes) => {
    const typed = String(bytes).toLowerCase();
    // In raw mode the terminal no longer turns Ctrl-C into a signal.
    if (typed.includes(CTRL_C)) process.kill(process.pid, "SIGINT");
    else if (typed === key) pressed();
  });
  return () => void stdin.setRawMode(false).pause();
}
