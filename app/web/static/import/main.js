// Signing in and out, choosing the organization, and showing what goes wrong.

import { mutate, query } from "../api.js";
import { credential, isWellFormed } from "../credential.js";
import { $, on, say, show } from "./dom.js";
import * as members from "./members.js";
import * as wizard from "./wizard.js";

const CHOSEN = "rollbook:organization";

const VIEWER = `query Viewer($after: String) {
  viewer {
    user { id }
    organizations(first: 500, after: $after) {
      nodes { id name }
      pageInfo { hasNextPage endCursor }
    }
  }
}`;
const SIGN_IN = `mutation SignIn($email: String!, $password: String!, $organizationAddress: String) {
  signIn(email: $email, password: $password, organizationAddress: $organizationAddress) {
    token
    errors { code field message }
  }
}`;

let isSession = false;

async function enter() {
  show({ "sign-out": true });
  const organizations = [];
  let page;
  do {
    const { viewer } = await query(VIEWER, { after: page?.pageInfo.endCursor });
    isSession = Boolean(viewer.user);
    page = viewer.organizations;
    organizations.push(...page.nodes);
  } while (page.pageInfo.hasNextPage);
  show({ entrance: false });
  if (!organizations.length) throw new Error("You have no active membership in any organization.");

  const chosen = sessionStorage.getItem(CHOSEN);
  $("organization").replaceChildren(
    ...organizations.map(({ id, name }) => new Option(name, id, false, id === chosen)),
  );
  show({ organization: true, desk: true });
  await openOrganization();
}

function openOrganization() {
  const id = $("organization").value;
  sessionStorage.setItem(CHOSEN, id);
  members.open(id);
  return wizard.open(id);
}

function leave() {
  credential.forget();
  wizard.close();
  members.close();
  show({ entrance: true, desk: false, organization: false, "sign-out": false });
  $("password-form").elements.email.focus();
}

function enterWith(secret, form) {
  credential.set(secret);
  form.reset();
  return enter();
}

on("password-form", "submit", async ({ target: form }) => {
  const filled = [...new FormData(form)].filter(([, value]) => value);
  const { token } = await mutate(SIGN_IN, Object.fromEntries(filled)).catch((error) => {
    // Only a server with several customers asks for it.
    if (error.field?.[0] === "organizationAddress") {
      show({ address: true });
      form.elements.organizationAddress.focus();
    }
    throw error;
  });
  await enterWith(token, form);
});
on("key-form", "submit", ({ target: form }) => {
  const key = form.elements.key.value.trim();
  if (!isWellFormed(key)) throw new Error("That is no API key. Copy it again.");
  return enterWith(key, form);
});
on("organization", "change", openOrganization);
on("sign-out", "click", async () => {
  try {
    if (isSession) await mutate("mutation SignOut { signOut { errors { code message } } }");
  } finally {
    leave();
  }
});

addEventListener("unhandledrejection", (event) => {
  if (event.reason.code === "UNAUTHENTICATED") leave();
  // What the API said is no fault of the page's, and stays out of the console.
  if (event.reason.code) event.preventDefault();
  say("problem", event.reason.message);
  $("problem").scrollIntoView({ block: "nearest" });
});

if (credential.get()) enter();
else leave();
