// Cuts a link under a network and prints what was measured, from the .proto files alone.
//   npm install && node failover.js unix:/path/to/agent.sock

import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import grpc from "@grpc/grpc-js";
import loader from "@grpc/proto-loader";

const address = process.argv[2] ?? process.env.REKNIT_AGENT;
if (!address) {
  console.error("Give the address that `reknit serve` printed.");
  process.exit(2);
}

const includeDirs = [fileURLToPath(new URL("../../protos", import.meta.url))];
// With `defaults`, a count of 0 is there, and a figure that was not measured is still undefined.
// The outage of traffic that has not come back is Infinity.
const protos = loader.loadSync("reknit/v1/agent.proto", { includeDirs, keepCase: true, defaults: true });
const { AgentService } = grpc.loadPackageDefinition(protos).reknit.v1;
const agent = new AgentService(address, grpc.credentials.createInsecure());
const call = (method, request) =>
  promisify(agent[method].bind(agent))(request, { deadline: Date.now() + 60_000 });

const scenario = {
  substrate: {
    nodes: [{ name: "A" }, { name: "B" }, { name: "C" }],
    links: [{ a: "A", b: "B" }, { a: "B", b: "C" }, { a: "C", b: "A" }],
  },
  networks: [{
    name: "red",
    routers: [{ name: "a", host: "A" }, { name: "b", host: "B" }],
    links: [{ a: "a", b: "b", bandwidth_mbps: 10 }],
  }],
};

await call("CreateTestbed", { scenario });
try {
  const { incident_id } = await call("InjectFault", { faults: [{ link_down: { a: "A", b: "B" } }] });
  const { incident } = await call("AwaitIncident", { id: incident_id });
  const { embedding } = await call("GetNetwork", { name: "red" });
  console.log(`path: ${embedding.links[0].paths[0].nodes.join(" ")}`);
  console.log(`outage_ms: ${incident.outage_ms ?? "not measured"}`);
  console.log(`measured_mbps: ${incident.measured_mbps ?? "not measured"}`);
} finally {
  await call("DeleteTestbed", {});
  agent.close();
}
