// A real OpenID Connect provider on loopback, with a switchboard for the tests under /test/.
// Each path /NAME is an issuer of its own. Whoever `login_hint` names is signed in unasked.

import { createServer } from "node:http";
import Provider from "oidc-provider";

const issuers = new Map();
const people = new Map();

function build(name, keys) {
  return new Provider(`${origin}/${name}`, {
    jwks: { keys },
    clients: ["web", "other"].map((client_id) => ({
      client_id,
      token_endpoint_auth_method: "none",
      redirect_uris: [`${origin}/callback`],
    })),
    claims: { openid: ["sub"], email: ["email", "email_verified"] },
    // Otherwise the email is left out of the ID token.
    conformIdTokenClaims: false,
    findAccount: (_, accountId) => ({ accountId, claims: () => ({ ...people.get(accountId) }) }),
    interactions: { url: () => `/${name}/interaction` },
    features: { devInteractions: { enabled: false } },
    cookies: { keys: ["for tests only"] },
    fetch: () => Promise.reject(new Error("This provider calls nobody.")),
  });
}

async function signIn(provider, request, response) {
  const { params } = await provider.interactionDetails(request, response);
  const grant = new provider.Grant({ accountId: params.login_hint, clientId: params.client_id });
  grant.addOIDCScope(params.scope);
  const result = { login: { accountId: params.login_hint }, consent: { grantId: await grant.save() } };
  await provider.interactionFinished(request, response, result);
}

const server = createServer(async (request, response) => {
  const [, name, ...rest] = request.url.split("/");
  if (name === "test") {
    const issuer = issuers.get(rest[0]) ?? issuers.set(rest[0], { fetches: 0 }).get(rest[0]);
    const { keys, state, person } = JSON.parse(Buffer.concat(await request.toArray()));
    if (keys) issuer.provider = build(rest[0], keys);
    if (state) issuer.state = state;
    if (person) people.set(person.sub, person);
    return response.end(String(issuer.fetches));
  }
  const issuer = issuers.get(name);
  if (rest[0] === ".well-known" && issuer) issuer.fetches++;
  if (issuer?.state === "silent") return;
  if (!issuer || issuer.state === "down") return response.writeHead(503).end();
  if (rest[0] === "interaction") return signIn(issuer.provider, request, response);
  Object.assign(request, { originalUrl: request.url, url: `/${rest.join("/")}` });
  issuer.provider.callback()(request, response);
});

await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
const origin = `http://127.0.0.1:${server.address().port}`;
console.log(origin);
// It ends with the tests, even if they are killed.
process.stdin.on("end", () => process.exit()).resume();
