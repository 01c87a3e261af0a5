// Stands in for the Pulumi engine: the two gRPC services that a program talks to.
import { createRequire } from "node:module";
import { isDeepStrictEqual, promisify } from "node:util";
import { create, invoke } from "./pulumi-aws.ts";

// The SDK's own copies, so that the messages match its generated code.
const require = createRequire(import.meta.resolve("@pulumi/pulumi"));
const grpc = require("@grpc/grpc-js");
const { Empty } = require("google-protobuf/google/protobuf/empty_pb.js");
const { Struct } = require("google-protobuf/google/protobuf/struct_pb.js");
const { EngineService } = require("./proto/engine_grpc_pb.js");
const { LogSeverity } = require("./proto/engine_pb.js");
const { ResourceMonitorService } = require("./proto/resource_grpc_pb.js");
const { RegisterResourceResponse, SupportsFeatureResponse } = require("./proto/resource_pb.js");

const SIGNATURE = "4dabf18193072939515e22adb298388d";
const SECRET = "1b47061264138c4ac30d75fd1eb44270";
const FEATURES = ["secrets", "aliasSpecs", "deletedWith"];

const holdsSecret = (value) => JSON.stringify(value).includes(SECRET);
const secretKeys = (object) => Object.keys(object).filter((key) => holdsSecret(object[key]));
const reveal = (object) =>
  JSON.parse(JSON.stringify(object), (_key, value) => (value?.[SIGNATURE] === SECRET ? value.value : value));

/** Serves on loopback and gathers what the program registers and logs. `account` is what AWS already holds. */
export async function startMonitor({ project, stack, preview, account }) {
  const resources = [];
  const log = { errors: [], warnings: [], all: [] };

  function describe(request) {
    const [type, name, parent] = [request.getType(), request.getName(), request.getParent()];
    const parentType = parent.split("::")[2];
    const path = !parentType || parentType === "pulumi:pulumi:Stack" ? type : `${parentType}$${type}`;
    const inputs = request.getObject()?.toJavaScript() ?? {};
    return {
      urn: `urn:pulumi:${stack}::${project}::${path}::${name}`,
      type,
      name,
      parent,
      custom: request.getCustom(),
      dependsOn: request.getDependenciesList(),
      retainOnDelete: request.getRetainondelete(),
      importId: request.getImportid(),
      createTimeout: request.getCustomtimeouts()?.getCreate(),
      inputs: reveal(inputs),
      secretInputs: secretKeys(inputs),
      outputs: {},
      secretOutputs: request.getAdditionalsecretoutputsList(),
    };
  }

  /** What AWS computed: remembered from the last update, new, or unknown in a preview. */
  function computedFor(resource) {
    const before = account.state[resource.urn];
    if (before && isDeepStrictEqual(before.inputs, resource.inputs)) return before.outputs;
    return preview ? {} : create(resource, account);
  }

  function registerResource(request) {
    const resource = describe(request);
    if (resources.some(({ urn }) => urn === resource.urn)) throw new Error(`duplicate URN ${resource.urn}`);
    const before = account.state[resource.urn];
    for (const key of request.getIgnorechangesList())
      if (before?.inputs[key] !== undefined) resource.inputs[key] = before.inputs[key];
    if (resource.custom) resource.outputs = { ...resource.inputs, ...computedFor(resource) };
    resources.push(resource);
    const { id = "", ...outputs } = resource.outputs;
    for (const key of [...resource.secretInputs, ...resource.secretOutputs]) {
      if (key in outputs) outputs[key] = { [SIGNATURE]: SECRET, value: outputs[key] };
    }
    return new RegisterResourceResponse().setUrn(resource.urn).setId(id).setObject(Struct.fromJavaScript(outputs));
  }

  const server = new grpc.Server();
  serve(server, ResourceMonitorService, {
    supportsFeature: (request) => new SupportsFeatureResponse().setHassupport(FEATURES.includes(request.getId())),
    registerResource,
    registerResourceOutputs(request) {
      const outputs = request.getOutputs()?.toJavaScript() ?? {};
      const resource = resources.find(({ urn }) => urn === request.getUrn());
      Object.assign(resource, { outputs: reveal(outputs), secretOutputs: secretKeys(outputs) });
      return new Empty();
    },
    invoke(request) {
      const result = invoke(request.getTok(), request.getArgs().toJavaScript(), account);
      return new ResourceMonitorService.invoke.responseType().setReturn(Struct.fromJavaScript(result));
    },
  });
  serve(server, EngineService, {
    log(request) {
      log.all.push(request.getMessage());
      if (request.getSeverity() === LogSeverity.ERROR) log.errors.push(request.getMessage());
      if (request.getSeverity() === LogSeverity.WARNING) log.warnings.push(request.getMessage());
      return new Empty();
    },
  });
  const port = await promisify(server.bindAsync).call(server, "127.0.0.1:0", grpc.ServerCredentials.createInsecure());
  return { address: `127.0.0.1:${port}`, resources, log, close: () => server.forceShutdown() };
}

/** Methods that are left out answer UNIMPLEMENTED, which the SDK takes for an older engine. */
function serve(server, service, methods) {
  const unary = (method) => (call, respond) => {
    try {
      respond(null, method(call.request));
    } catch (error) {
      respond({ code: grpc.status.UNKNOWN, details: error.message });
    }
  };
  server.addService(
    service,
    Object.fromEntries(Object.entries(methods).map(([name, method]) => [name, unary(method)])),
  );
}
