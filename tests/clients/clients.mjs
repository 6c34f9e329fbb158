// Clients set up as docs/api.md says. `node clients.mjs SCENARIO ARGUMENT` prints JSON lines.
import { createHash } from "node:crypto";
import { ApolloClient, ApolloLink, HttpLink, InMemoryCache, gql } from "@apollo/client";
import { BatchHttpLink } from "@apollo/client/link/batch-http";
import { PersistedQueryLink } from "@apollo/client/link/persisted-queries";
import { GraphQLWsLink } from "@apollo/client/link/subscriptions";
import { relayStylePagination } from "@apollo/client/utilities";
import { buildHTTPExecutor } from "@graphql-tools/executor-http";
import { Client as Urql, fetchExchange } from "@urql/core";
import UploadHttpLink from "apollo-upload-client/UploadHttpLink.mjs";
import { print } from "graphql";
import { createClient as createEventClient } from "graphql-sse";
import { createClient as createSocketClient } from "graphql-ws";
import WebSocket from "ws";

const uri = process.env.ENDPOINT;
const headers = { authorization: `Bearer ${process.env.TOKEN}` };
const sha256 = (text) => createHash("sha256").update(text).digest("hex");
const report = (value) => console.log(JSON.stringify(value));

const MEMBERS = gql`
  query Members($after: String) {
    organization {
      id
      members(first: 10, after: $after, sort: { field: MEMBER_NUMBER }) {
        edges { cursor node { id memberNumber } }
        pageInfo { hasNextPage endCursor }
      }
    }
  }
`;
const IMPORT = gql`
  mutation Import($organizationId: ID!, $file: Upload!) {
    importMembers(organizationId: $organizationId, file: $file) { job { id } errors { message } }
  }
`;
const PROGRESS = gql`
  subscription Progress($jobId: ID!) {
    jobProgress(jobId: $jobId) { id status progress added }
  }
`;

function apollo(link) {
  const members = relayStylePagination(["filter", "sort", "viewId", "archived"]);
  const cache = new InMemoryCache({ typePolicies: { Organization: { fields: { members } } } });
  return new ApolloClient({ link, cache });
}

function sockets(connectionParams = headers, options = {}) {
  const url = uri.replace(/^http/, "ws");
  // Browsers get a binary frame as a Blob, which graphql-ws cannot read. Nor can it an ArrayBuffer.
  class BrowserLike extends WebSocket {
    constructor(...given) {
      super(...given);
      this.binaryType = "arraybuffer";
    }
  }
  return createSocketClient({ url, connectionParams, webSocketImpl: BrowserLike, ...options });
}

function followWith(link, jobId) {
  apollo(link)
    .subscribe({ query: PROGRESS, variables: { jobId } })
    .subscribe(({ data, error }) => report(error?.message ?? data.jobProgress));
}

const scenarios = {
  async paging() {
    const client = apollo(new HttpLink({ uri, headers }));
    const cached = () => client.readQuery({ query: MEMBERS }).organization.members;
    const watched = client.watchQuery({ query: MEMBERS });
    await watched.reobserve();
    while (cached().pageInfo.hasNextPage) {
      await watched.fetchMore({ variables: { after: cached().pageInfo.endCursor } });
    }
    report(cached().edges.map(({ node }) => node.memberNumber));
  },

  async upload(organizationId) {
    const file = new File(["Nombre;Apellidos\nNúria;Peña\n"], "socios.csv");
    const client = apollo(new UploadHttpLink({ uri, headers }));
    const { data } = await client.mutate({ mutation: IMPORT, variables: { organizationId, file } });
    report(data.importMembers.job.id);
  },

  async persisted() {
    const watchedFetch = async (url, options) => {
      const response = await fetch(url, options);
      const { data } = await response.clone().json();
      const hasText = decodeURIComponent(url + options.body).includes("memberNumber");
      report({ method: options.method, hasText, answered: Boolean(data) });
      return response;
    };
    const client = apollo(
      ApolloLink.from([
        new PersistedQueryLink({ sha256, useGETForHashedQueries: true }),
        new HttpLink({ uri, headers, fetch: watchedFetch }),
      ]),
    );
    await client.query({ query: MEMBERS, fetchPolicy: "network-only" });
    await client.query({ query: MEMBERS, fetchPolicy: "network-only" });
  },

  "graphql-ws": (jobId) => followWith(new GraphQLWsLink(sockets()), jobId),

  "graphql-ws with headers": (jobId) =>
    followWith(new GraphQLWsLink(sockets({ headers: { Authorization: headers.authorization } })), jobId),

  urql(jobId) {
    const options = { url: uri, fetchOptions: { headers }, fetchSubscriptions: true };
    new Urql({ ...options, exchanges: [fetchExchange] })
      .subscription(PROGRESS, { jobId })
      .subscribe(({ data, error }) => report(error?.message ?? data.jobProgress));
  },

  // What Hive Gateway calls its subgraphs with.
  async hive(jobId) {
    const execute = buildHTTPExecutor({ endpoint: uri, headers });
    for await (const { data } of await execute({ document: PROGRESS, variables: { jobId } })) {
      report(data.jobProgress);
    }
  },

  async batch() {
    let requests = 0;
    const counted = (...given) => (requests++, fetch(...given));
    const client = apollo(new BatchHttpLink({ uri, headers, fetch: counted }));
    const queries = [MEMBERS, gql`{ organization { id name } }`];
    const [, { data }] = await Promise.all(queries.map((query) => client.query({ query })));
    report({ requests, name: data.organization.name });
  },

  async "persisted over a socket"() {
    const client = sockets();
    const query = "{ organization { name } }";
    const extensions = { persistedQuery: { version: 1, sha256Hash: sha256(query) } };
    for (const text of ["", query, ""]) {
      const answer = client.iterate({ query: text, extensions }).next();
      report(await answer.then(({ value }) => value.data, ([error]) => error.message));
    }
    await client.dispose();
  },

  async "renewed token"(next) {
    const tokens = [process.env.TOKEN, next];
    const latest = () => ({ authorization: `Bearer ${tokens.shift()}` });
    const client = sockets(latest, { lazy: false, retryWait: async () => {} });
    const closed = new Promise((resolve) => client.on("closed", ({ code }) => resolve(code)));
    const ask = async (query) => {
      const results = [];
      for await (const { data, errors } of client.iterate({ query })) {
        results.push(errors?.[0].extensions.code ?? data);
      }
      report(results);
    };
    await ask("mutation { signOut { errors { code } } }");
    await ask("{ organization { name } }");
    report(await closed);
    await ask("{ organization { name } }");
    await client.dispose();
  },

  async "merge preview"(ids) {
    const [primaryId, secondaryId] = ids.split(",");
    const client = apollo(new HttpLink({ uri, headers }));
    const query = gql`query($id: ID!) { member(id: $id) { id surname etag } }`;
    const cached = () => client.readQuery({ query, variables: { id: primaryId } }).member;
    await client.query({ query, variables: { id: primaryId } });
    const merge = gql`
      mutation($primaryId: ID!, $secondaryId: ID!) {
        mergeMembers(primaryId: $primaryId, secondaryId: $secondaryId, dryRun: true) {
          preview { displayName surname }
          member { id etag }
        }
      }
    `;
    const { data } = await client.mutate({ mutation: merge, variables: { primaryId, secondaryId } });
    report({ preview: data.mergeMembers.preview.displayName, cached: cached() });
  },

  multipart: (jobId) => followWith(new HttpLink({ uri, headers }), jobId),

  async "graphql-sse"(jobId) {
    const client = createEventClient({ url: uri, headers });
    for await (const { data } of client.iterate({ query: print(PROGRESS), variables: { jobId } })) {
      report(data.jobProgress);
    }
  },
};

const [scenario, argument] = process.argv.slice(2);
await scenarios[scenario](argument);
