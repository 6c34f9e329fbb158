// Accepting an invitation, asking for a reset, and setting a password.
// A code is used only on a click, since mail scanners open links. Nothing is stored in the browser.

import { mutate } from "../api.js";
import { $, on, say, show } from "../import/dom.js";

const ERRORS = "errors { code field message }";
const REQUEST = `mutation RequestReset($email: String!, $organizationAddress: String) {
  requestPasswordReset(email: $email, organizationAddress: $organizationAddress) { ${ERRORS} }
}`;
const RESET = `mutation Reset($code: String!, $password: String!) {
  resetPassword(code: $code, newPassword: $password) { ${ERRORS} }
}`;
const ACCEPT = `mutation Accept($code: String!, $password: String) {
  acceptInvitation(code: $code, password: $password) {
    token
    user { id email name surname }
    ${ERRORS}
  }
}`;
const RENAME = `mutation Rename($id: ID!, $input: UpdateUserInput!) {
  updateUser(id: $id, input: $input) { ${ERRORS} }
}`;
const SIGN_OUT = `mutation SignOut { signOut { ${ERRORS} } }`;

let code;
let session;

const isInvitation = () => code.startsWith("rbi_");
const asInvitee = () => ({ headers: { authorization: `Bearer ${session.token}` } });

function go(step) {
  for (const section of document.querySelectorAll("section")) section.hidden = section.id !== step;
  for (const form of document.forms) form.reset();
  say("problem", null);
  show({ "start-again": false });
  $(step).querySelector("h1").focus();
}

function askForCode(heading, hint) {
  say("code-heading", heading);
  say("code-hint", hint);
  go("code");
}

function useCode(given) {
  // Someone may paste the whole link.
  code = given.match(/rb[ir]_[\w-]+/)?.[0];
  if (!code) {
    askForCode("Enter your code", "Copy it from the mail.");
    return say("problem", "That is not a whole code. It starts with rbi_ or rbr_.");
  }
  go(isInvitation() ? "invitation" : "password");
}

async function accept(password) {
  try {
    session = await mutate(ACCEPT, { code, password });
  } catch (error) {
    if (error.code === "REQUIRED") return go("password");
    throw error;
  }
  if (session.user.name || session.user.surname) await leave();
  else go("name");
}

async function leave() {
  finish(`You have joined. From now on, sign in as ${session.user.email}.`);
  await mutate(SIGN_OUT, {}, asInvitee());
}

function finish(outcome) {
  say("outcome", outcome);
  go("done");
}

/** The button rests meanwhile: a second click would find the code used. */
function onSubmit(id, handler) {
  on(id, "submit", async ({ target: form }) => {
    const button = form.querySelector("button");
    const values = Object.fromEntries(new FormData(form));
    button.disabled = true;
    try {
      await handler(values, form);
    } finally {
      button.disabled = false;
    }
  });
}

onSubmit("request-form", async (values, form) => {
  await mutate(REQUEST, values).catch((error) => {
    // Only a server with several customers asks for it.
    if (error.field?.[0] === "organizationAddress") {
      show({ address: true });
      form.elements.organizationAddress.focus();
    }
    throw error;
  });
  const hint = `If ${values.email} has an account, a code is on its way. It works for an hour.`;
  askForCode("Check your mail", hint);
});
onSubmit("code-form", (values) => useCode(values.code));
onSubmit("accept-form", () => accept());
onSubmit("password-form", async ({ password, again }) => {
  if (password !== again) return say("problem", "The two passwords differ. Type them again.");
  if (isInvitation()) return accept(password);
  await mutate(RESET, { code, password });
  finish("Your new password is set, and you were signed out everywhere. Sign in with it.");
});
onSubmit("name-form", async (input) => {
  await mutate(RENAME, { id: session.user.id, input }, asInvitee());
  await leave();
});
on("have-code", "click", () => askForCode("Enter your code", "Copy it from the mail."));
on("start-again", "click", () => go("forgotten"));

addEventListener("unhandledrejection", (event) => {
  // What the API said is no fault of the page's, and stays out of the console.
  if (event.reason.code) event.preventDefault();
  say("problem", event.reason.message);
  show({ "start-again": event.reason.field?.[0] === "code" && !isInvitation() });
});

function start() {
  const given = new URLSearchParams(location.hash.slice(1)).get("code");
  history.replaceState(null, "", location.pathname + location.search);
  if (given === null) go("forgotten");
  else useCode(given);
}

addEventListener("hashchange", start);
start();
