import { z } from "zod";
import { port } from "../../base/config-values.ts";
import { condition } from "../../conditions/condition.ts";
import { evaluateWithin } from "../../conditions/evaluate.ts";
import { family, host } from "../../net/connect.ts";
import { formatAddress } from "../../net/errors.ts";
import { prepareHeaders } from "../../net/http/request.ts";
import { optionalTls } from "../../net/tls-options.ts";
import { defineCheck } from "../check.ts";
import { durationMs, judgeDuration } from "../duration-condition.ts";
import { expectAndWarn, judgeBoth } from "../expectations.ts";
import { httpOptions } from "../http/schema.ts";

export const grpc = defineCheck({
  schema: z
    .strictObject({
      type: z.literal("grpc"),
      host,
      port,
      family: family.optional(),
      tls: optionalTls,
      service: z.string().max(1000).optional().describe("The service to ask about. By default the server as a whole."),
      headers: httpOptions.shape.headers.describe("Metadata, such as `authorization`."),
      ...expectAndWarn(
        {
          status: condition.optional().describe("SERVING, NOT_SERVING or UNKNOWN. By default it must be SERVING."),
          durationMs,
        },
        "Conditions on the answer.",
      ),
    })
    .describe("Asks a gRPC server's standard health service.")
    .transform(({ headers = {}, expect, ...check }) => ({
      ...check,
      headers: prepareHeaders(headers),
      expect: { ...expect, status: expect.status ?? condition.parse("SERVING") } as typeof expect,
    })),
  label: ({ host, port, service }) => `grpc ${formatAddress(host, port)}${service ? ` ${service}` : ""}`,
  async run(check, { scope }) {
    const { askHealth } = await import("./health.ts");
    const started = performance.now();
    const status = await askHealth(check, scope);
    const ended = performance.now();
    return judgeBoth(check, async (wanted) => [
      ...(await evaluateWithin(scope, wanted.status, status, "status")),
      ...judgeDuration(wanted.durationMs, started, ended),
    ]);
  },
});
