// A whole client for Rollbook's API: queries, uploads and subscriptions, without a library.

import { credential } from "./credential.js";

const ENDPOINT = new URL("../graphql", import.meta.url);

/** A top-level error, or the first of a mutation's `errors`. */
export class ApiError extends Error {
  constructor({ message, code, field, extensions }) {
    super(message);
    this.code = code ?? extensions?.code;
    this.field = field;
  }
}

const unreachable = () =>
  new ApiError({ code: "UNREACHABLE", message: "The server does not answer. Try again." });

/** Whether the same request may work in a moment. */
export const mayPass = (error) => ["UNREACHABLE", "RATE_LIMITED", "INTERNAL"].includes(error.code);

export const pause = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

function withCredential(given) {
  const headers = new Headers(given);
  if (credential.get() && !headers.has("authorization")) {
    headers.set("authorization", `Bearer ${credential.get()}`);
  }
  return headers;
}

function post(operation, accept, { headers: given, signal }) {
  const headers = withCredential(given);
  headers.set("content-type", "application/json");
  headers.set("accept", accept);
  return fetch(ENDPOINT, { method: "POST", headers, body: JSON.stringify(operation), signal });
}

/** One operation's result, as the server sent it. */
export async function send(operation, options = {}) {
  try {
    return await (await post(operation, "application/json", options)).json();
  } catch {
    throw unreachable();
  }
}

/** A subscription's results, over server-sent events. `EventSource` could send no credential. */
export async function* stream(operation, options = {}) {
  try {
    const response = await post(operation, "text/event-stream", options);
    if (!response.headers.get("content-type").startsWith("text/event-stream")) {
      return yield await response.json();
    }
    for await (const line of lines(response.body)) {
      if (line === "event: complete") return;
      if (line.startsWith("data: ")) yield JSON.parse(line.slice("data: ".length));
    }
  } catch {
    // However the stream broke, the answer is the one below.
  }
  if (!options.signal?.aborted) throw unreachable();
}

async function* lines(body) {
  const reader = body.pipeThrough(new TextDecoderStream()).getReader();
  let unfinished = "";
  for (let chunk; !(chunk = await reader.read()).done; ) {
    const found = (unfinished + chunk.value).split(/\r?\n/);
    unfinished = found.pop();
    yield* found;
  }
}

export function dataOf({ data, errors }) {
  if (errors) throw new ApiError(errors[0]);
  return data;
}

export async function query(text, variables, options) {
  return dataOf(await send({ query: text, variables }, options));
}

function payloadOf(data) {
  const [payload] = Object.values(data);
  if (payload.errors.length) throw new ApiError(payload.errors[0]);
  return payload;
}

/** The payload of a mutation that selects its `errors`. */
export async function mutate(text, variables, options) {
  return payloadOf(await query(text, variables, options));
}

/** A mutation with a `$file`. Unlike `fetch`, `XMLHttpRequest` tells how far an upload is. */
export async function upload(text, { file, ...variables }, onProgress) {
  const form = new FormData();
  form.set("operations", JSON.stringify({ query: text, variables: { ...variables, file: null } }));
  form.set("map", JSON.stringify({ 0: ["variables.file"] }));
  form.set("0", file);

  const request = new XMLHttpRequest();
  request.open("POST", ENDPOINT);
  request.responseType = "json";
  withCredential().forEach((value, name) => request.setRequestHeader(name, value));
  request.upload.onprogress = ({ loaded, total }) => onProgress(loaded / total);
  await new Promise((resolve) => {
    request.onloadend = resolve;
    request.send(form);
  });
  if (!request.response) {
    const message = "The upload failed. If the file has changed since you chose it, choose it again.";
    throw new ApiError({ code: "UNREACHABLE", message });
  }
  return payloadOf(dataOf(request.response));
}
