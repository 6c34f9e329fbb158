// PostGraphile over Rollbook's own tables: `node server.js DATABASE_URL PORT`.
import { createServer } from "node:http";
import { postgraphile } from "postgraphile";
import { makePgService } from "postgraphile/adaptors/pg";
import { grafserv } from "postgraphile/grafserv/node";
import { PostGraphileAmberPreset } from "postgraphile/presets/amber";

const [connectionString, port] = process.argv.slice(2);
const api = postgraphile({
  extends: [PostGraphileAmberPreset],
  // It would otherwise refuse to filter by a column that has only a partial index.
  disablePlugins: ["PgIndexBehaviorsPlugin"],
  pgServices: [makePgService({ connectionString, schemas: ["public"], pubsub: false })],
  grafserv: { graphiql: false, websockets: false },
});
await api.getSchema();
const server = createServer();
await api.createServ(grafserv).addTo(server);
server.listen(Number(port), "127.0.0.1");
