// Apollo's gateway over Rollbook and a small subgraph of dues. It listens on no port.
// `node gateway.mjs QUERY` prints the answer, and the `_entities` requests that Rollbook was sent.

// Without this, the gateway looks for cloud metadata services and reports to Apollo.
process.env.APOLLO_TELEMETRY_DISABLED = "true";

const { composeServices } = await import("@apollo/composition");
const { ApolloGateway, LocalGraphQLDataSource, RemoteGraphQLDataSource } = await import("@apollo/gateway");
const { buildSubgraphSchema } = await import("@apollo/subgraph");
const { getOperationAST, parse } = await import("graphql");

const { ENDPOINT: url, TOKEN: token, DEBTORS: debtors } = process.env;

const dues = {
  typeDefs: parse(`
    extend schema @link(url: "https://specs.apollo.dev/federation/v2.3", import: ["@key", "@shareable"])
    interface Node { id: ID! }
    type Member @key(fields: "id") { id: ID!, owes: Int! }
    type Invoice implements Node { id: ID!, member: Member }
    type PageInfo @shareable {
      hasNextPage: Boolean!, hasPreviousPage: Boolean!, startCursor: String, endCursor: String
    }
    type Query { invoices: [Invoice!]!, invoicePage: PageInfo, node(id: ID!): Node }
  `),
  resolvers: {
    Member: { owes: ({ id }) => (debtors.includes(id) ? 25 : 0) },
    Query: { invoices: () => debtors.split(",").map((id, n) => ({ id: n, member: { id } })) },
  },
};

const service = await fetch(url, {
  method: "POST",
  headers: { "content-type": "application/json" },
  body: JSON.stringify({ query: "{ _service { sdl } }" }),
});
const { supergraphSdl, errors } = composeServices([
  { name: "rollbook", url, typeDefs: parse((await service.json()).data._service.sdl) },
  { name: "dues", url: "local", typeDefs: dues.typeDefs },
]);
if (errors) throw errors[0];

const batches = [];
const gateway = new ApolloGateway({
  supergraphSdl,
  buildService: ({ name }) =>
    name === "dues"
      ? new LocalGraphQLDataSource(buildSubgraphSchema(dues))
      : new RemoteGraphQLDataSource({
          url,
          willSendRequest({ request }) {
            request.http.headers.set("authorization", `Bearer ${token}`);
            if (request.variables.representations) batches.push(request.variables.representations.length);
          },
        }),
});
const { schema, executor } = await gateway.load();

const query = process.argv[2];
const document = parse(query);
const operation = getOperationAST(document);
const request = { query, variables: {} };
const answer = await executor({ schema, document, operation, request, queryHash: query, context: {} });
console.log(JSON.stringify({ ...answer, batches }));
await gateway.stop();
