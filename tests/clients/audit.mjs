// The audit of the GraphQL over HTTP specification. It sends no credential.
import { auditServer } from "graphql-http";

const results = await auditServer({ url: process.env.ENDPOINT });
const failed = results.filter(({ status }) => status !== "ok");
console.log(
  JSON.stringify({
    passed: results.length - failed.length,
    failed: failed.map(({ name, reason }) => `${name}: ${reason}`),
  }),
);
// Answers that the audit has not read would keep Node waiting for their connections.
process.stdout.write("", () => process.exit());
