import { bearer, byState, jsonText, opsgenie, TEXT, under } from "../../actions.ts";
import { unlessEmpty } from "../../draft.ts";
import { DESCRIPTION, FULL_NAME, GROUP, HEADLINE, INCIDENT, NAME, type Webhook } from "./parts.ts";

// Services that take an event. Their users' rules and queries go by Gatus's names, so those stay.

const STATE = byState("triggered", "resolved");
const EVENT = { endpoint: FULL_NAME, group: GROUP, message: TEXT, description: DESCRIPTION };
const ALERT_EVENT = { alert_type: STATE, status: byState("critical", "ok", "unknown"), ...EVENT };

export const EVENTS: Record<string, Webhook> = {
  datadog(settings) {
    const state = byState("error", "success", "warning");
    const tags = ["source:gatus", `endpoint:${NAME}`, `group:${GROUP}`, `status:${state}`, ...settings.list("tags")];
    return {
      url: `https://api.${settings.text("site") ?? "datadoghq.com"}/api/v1/events`,
      headers: { "DD-API-KEY": settings.required("api-key") },
      body: { title: HEADLINE, text: TEXT, alert_type: state, source_type_name: "gatus", tags },
    };
  },
  gitlab: (settings) => ({
    url: settings.required("webhook-url"),
    headers: bearer(settings.required("authorization-key")),
    body: jsonText(
      {
        title: HEADLINE,
        description: TEXT,
        fingerprint: INCIDENT,
        service: settings.text("service") ?? FULL_NAME,
        severity: settings.text("severity") ?? "critical",
        monitoring_tool: settings.text("monitoring-tool") ?? "gatus",
        gitlab_environment_name: settings.text("environment-name"),
      },
      { end_time: byState("null", "{{ until }}") },
    ),
  }),
  homeassistant: (settings) => ({
    url: under(settings.required("url"), "api/events/gatus_alert"),
    headers: bearer(settings.required("token")),
    body: { event_type: "gatus_alert", event_data: { status: STATE, ...EVENT } },
  }),
  ifttt: (settings, inFile) => ({
    url: `https://maker.ifttt.com/trigger/${settings.required("event-name")}/with/key/${inFile("webhook-key")}`,
    body: { value1: `${byState("ALERT", "RESOLVED")}: ${FULL_NAME}`, value2: TEXT, value3: DESCRIPTION },
  }),
  ilert: (settings) => ({
    url: `https://api.ilert.com/api/v1/events/gatus/${settings.required("integration-key")}`,
    body: { name: NAME, group: GROUP, title: FULL_NAME, status: byState("firing", "resolved"), details: TEXT },
  }),
  "incident-io": (settings) => ({
    url: settings.required("url"),
    headers: bearer(settings.required("auth-token")),
    body: {
      title: HEADLINE,
      description: TEXT,
      status: byState("firing", "resolved"),
      deduplication_key: INCIDENT,
      source_url: settings.text("source-url"),
      metadata: settings.get("metadata"),
    },
  }),
  n8n: (settings) => ({
    url: settings.required("webhook-url"),
    body: jsonText(
      {
        title: settings.text("title") ?? "Gatus",
        endpoint_name: NAME,
        endpoint_group: GROUP,
        alert_description: DESCRIPTION,
        message: TEXT,
      },
      { resolved: byState("false", "true") },
    ),
  }),
  newrelic(settings) {
    const domain = settings.text("region") === "EU" ? "eu01.nr-data.net" : "newrelic.com";
    const source = { eventType: "GatusAlert", service: "Gatus", source: "gatus" };
    return {
      url: `https://insights-collector.${domain}/v1/accounts/${settings.required("account-id")}/events`,
      // Gatus's code has the one name, and its manual the other.
      headers: { "X-Insert-Key": settings.text("insert-key") ?? settings.required("api-key") },
      body: [{ ...source, alertStatus: STATE, severity: byState("CRITICAL", "INFO", "WARNING"), ...EVENT }],
    };
  },
  opsgenie(settings) {
    const key = "{{ test.tags | push: test.label | join: '-' | replace: ' ', '-' | downcase }}";
    const alias = (settings.text("alias-prefix") ?? "gatus-healthcheck-") + key;
    return opsgenie("api.opsgenie.com", settings.required("api-key"), alias, {
      entity: (settings.text("entity-prefix") ?? "gatus-") + key,
      source: settings.text("source") ?? "gatus",
      priority: settings.text("priority") ?? "P1",
      tags: unlessEmpty(settings.list("tags")),
    });
  },
  signl4: (settings) => ({
    url: `https://connect.signl4.com/webhook/${settings.required("team-secret")}`,
    body: {
      Title: HEADLINE,
      Message: TEXT,
      "X-S4-Service": FULL_NAME,
      "X-S4-Status": byState("new", "resolved"),
      "X-S4-ExternalID": INCIDENT,
    },
  }),
  splunk: (settings) => ({
    url: under(settings.required("hec-url"), "services/collector/event"),
    headers: { Authorization: `Splunk ${settings.required("hec-token")}` },
    body: {
      source: settings.text("source") ?? "gatus",
      sourcetype: settings.text("sourcetype") ?? "gatus:alert",
      index: settings.text("index"),
      event: ALERT_EVENT,
    },
  }),
  squadcast: (settings) => ({
    url: settings.required("webhook-url"),
    body: {
      message: HEADLINE,
      description: TEXT,
      event_id: INCIDENT,
      status: byState("trigger", "resolve"),
      tags: { endpoint: NAME, group: GROUP, source: "gatus" },
    },
  }),
  zapier: (settings) => ({ url: settings.required("webhook-url"), body: ALERT_EVENT }),
};
