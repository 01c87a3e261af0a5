import { type Context, Hono } from "hono";
import { html } from "hono/html";
import { OIDC_CALLBACK, type OidcSettings } from "../../config/access.ts";
import type { Gate } from "../access/gate.ts";
import type { Provider } from "../access/provider.ts";
import type { Web } from "../context.ts";
import { explain } from "../errors.ts";
import { plainPage } from "../views/layout.ts";
import { goBack, nextOf, readForm } from "./forms.ts";

export function loginRoutes(web: Web, gate: Gate): Hono {
  const routes = new Hono()
    .get("/login", (c) => loginPage(c, web))
    .post("/login", async (c) => {
      const { token = "" } = await readForm(c);
      const role = gate.roleOfToken(c, "login", token.trim());
      if (!role) {
        c.status(401);
        return loginPage(c, web, { mistake: "That is not the token." });
      }
      gate.sessions.start(c, role);
      return goBack(c, "/");
    })
    .post("/logout", async (c) => {
      await gate.sessions.end(c);
      return c.redirect("/login", 303);
    });
  return web.oidc ? routes.route("/", providerRoutes(web, web.oidc, gate)) : routes;
}

function providerRoutes(web: Web, oidc: OidcSettings, { sessions }: Gate): Hono {
  let loaded: Promise<Provider> | undefined;
  const provider = () => (loaded ??= import("../access/provider.ts").then((module) => new module.Provider(web, oidc)));
  return new Hono()
    .get("/login/provider", async (c) => c.redirect(await (await provider()).begin(c, nextOf(c) ?? "/")))
    .get(OIDC_CALLBACK, async (c) => {
      const { identity, next } = await (await provider()).finish(c);
      sessions.start(c, identity);
      web.log.info({ name: identity.name, address: identity.address }, "Someone logged in");
      return c.redirect(next, 303);
    })
    .onError((error, c) => {
      const { status, message } = explain(error, web);
      web.log.warn(`A login was refused: ${message}`);
      c.status(status);
      return loginPage(c, web, { refused: message });
    });
}

function loginPage(c: Context, web: Web, { mistake, refused }: { mistake?: string; refused?: string } = {}) {
  const { token, readToken, oidc, publicUrl } = web;
  const query = new URLSearchParams({ next: nextOf(c) ?? "/" }).toString();
  const names = [token && "WATCHPOST_TOKEN", readToken && "WATCHPOST_READ_TOKEN"].filter(Boolean);
  const tokenForm = html`<form class="stack" method="post" action="/login?${query}">
    <label
      >${readToken ? "Token" : "Admin token"}
      <input
        type="password"
        name="token"
        autocomplete="current-password"
        required
        aria-describedby="about-token"
        ${mistake && html`aria-invalid="true"`}
        ${(mistake || !oidc) && "autofocus"}
    /></label>
    <div id="about-token">
      ${mistake && html`<p class="mistake" role="alert">${mistake}</p>`}
      <p class="muted">
        It is the value of ${names.map((name, index) => [index > 0 && " or ", html`<code>${name}</code>`])}.
      </p>
    </div>
    <button class="${oidc ? "" : "primary"}">Log in</button>
  </form>`;
  // A link, as the content policy lets no form lead to another site. It begins where the provider will send it back to.
  const providerLink =
    oidc &&
    html`<a class="button primary" href="${publicUrl}/login/provider?${query}${refused && "&again=1"}"
      >Log in with ${new URL(oidc.issuer).hostname}</a
    >`;
  const body = html`<div class="card narrow stack">
    <h1>Log in</h1>
    ${refused && html`<p class="notice bad" role="alert">${refused}</p>`} ${providerLink}
    ${oidc && names.length > 0 && html`<p class="muted either">or</p>`} ${names.length > 0 && tokenForm}
  </div>`;
  return plainPage(c, { title: "Log in", body });
}
