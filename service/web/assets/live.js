// Every page works without this. It refreshes them in place, searches as you type, and shows times in your own zone.

const REFRESH_MS = 5000;
const HURRIED_MS = 1000;
const TYPING_MS = 200;
const PATIENCE_MS = 15_000;

const clock = { hour: "2-digit", minute: "2-digit", hourCycle: "h23" };
const day = { month: "short", day: "numeric" };
const STYLES = { clock, day, full: { ...day, ...clock, second: "2-digit" } };

const main = document.querySelector("main");
let timer;
let latestRequest = 0;

function localiseTimes(root) {
  for (const element of root.querySelectorAll("time[data-style]")) {
    const time = new Date(element.dateTime);
    const year = time.getFullYear() === new Date().getFullYear() ? undefined : "numeric";
    const { style } = element.dataset;
    element.title = element.textContent;
    element.textContent = time.toLocaleString(undefined, { ...STYLES[style], ...(style !== "clock" && { year }) });
  }
}

/** Makes `node` like `wanted` with the least change, which keeps focus, typed text and what is unfolded. */
function morph(node, wanted) {
  if (node.isEqualNode(wanted)) return;
  if (node.nodeType !== Node.ELEMENT_NODE) return void (node.nodeValue = wanted.nodeValue);
  for (const name of node.getAttributeNames()) {
    if (name !== "open" && !wanted.hasAttribute(name)) node.removeAttribute(name);
  }
  for (const { name, value } of wanted.attributes) {
    if (node.getAttribute(name) !== value) node.setAttribute(name, value);
  }

  const spare = Array.from(node.childNodes);
  const children = Array.from(wanted.childNodes, (child) => {
    const index = spare.findIndex((old) => old.nodeName === child.nodeName && old.id === child.id);
    if (index < 0) return child;
    const [kept] = spare.splice(index, 1);
    morph(kept, child);
    return kept;
  });
  for (const old of spare) old.remove();
  for (const [index, child] of children.entries()) {
    if (node.childNodes[index] !== child) node.insertBefore(child, node.childNodes[index] ?? null);
  }
}

function show(page) {
  const focused = document.activeElement;
  localiseTimes(page);
  morph(main, page.querySelector("main"));
  morph(document.querySelector("link[rel=icon]"), page.querySelector("link[rel=icon]"));
  morph(document.querySelector(".top .wrap"), page.querySelector(".top .wrap"));
  document.title = page.title;
  // A row that has moved loses the focus.
  if (focused !== document.activeElement) focused.focus({ preventScroll: true });
}

const holdsTyping = () =>
  [...main.querySelectorAll("form[method=post] :is(input, textarea)")].some(
    ({ value, defaultValue }) => value !== defaultValue,
  );

async function fetchPage() {
  const signal = AbortSignal.timeout(PATIENCE_MS);
  const response = await fetch(location.href, { headers: { accept: "text/html" }, signal });
  // The login or an error page would take the place of what is being typed. Sending the form says what is wrong.
  if ((response.redirected || !response.ok) && holdsTyping()) return undefined;
  // The session has ended.
  if (response.redirected) location.reload();
  const page = new DOMParser().parseFromString(await response.text(), "text/html");
  // Anything else is a proxy's error page.
  return page.querySelector("#offline") ? page : undefined;
}

async function refresh() {
  if (document.hidden) return refreshIn(REFRESH_MS);
  const request = ++latestRequest;
  const page = await fetchPage().catch(() => undefined);
  if (request !== latestRequest) return;
  document.querySelector("#offline").hidden = page !== undefined;
  if (page) show(page);
  refreshIn(usualPause());
}

const usualPause = () => (main.querySelector("[data-hurry]") ? HURRIED_MS : REFRESH_MS);

function refreshIn(ms) {
  clearTimeout(timer);
  if (main.hasAttribute("data-live")) timer = setTimeout(refresh, ms);
}

main.addEventListener("input", ({ target }) => {
  if (target.type !== "search") return;
  history.replaceState(null, "", `?${new URLSearchParams(new FormData(target.form))}`);
  refreshIn(TYPING_MS);
});

document.addEventListener("keydown", (event) => {
  const search = main.querySelector("input[type=search]");
  if (event.key !== "/" || !search || event.target.matches("input")) return;
  event.preventDefault();
  search.focus();
});

document.addEventListener("visibilitychange", () => refreshIn(0));

localiseTimes(document);
refreshIn(usualPause());
