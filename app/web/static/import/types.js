// Giving custom fields their types. That waits for the import: a list takes its options from the values.

import { $, element, show } from "./dom.js";
import * as jobs from "./jobs.js";
import { worded } from "./wording.js";

const TYPES = {
  TEXT: "Text",
  NUMBER: "Number",
  BOOLEAN: "Yes or no",
  DATE: "Date",
  SELECT: "One of a list",
  MULTI_SELECT: "Some of a list",
};

/** The types that the user has chosen, by key. */
let chosen = new Map();

export const read = () => [...chosen];

export function fill(types = []) {
  chosen = new Map(types);
  $("typed").replaceChildren();
  show({ typed: false });
}

/** `defined` is the type that the field has already, if any. */
export function typeChoice({ otherKey: key, suggestedType }, defined) {
  if (defined) return element("p", { className: "hint" }, `Holds: ${TYPES[defined]}`);
  const options = Object.entries(TYPES).map(([value, text]) => new Option(text, value));
  const select = element("select", {}, new Option("Anything", ""), ...options);
  const offer = element("button", { type: "button", className: "plain" }, `Suggested: ${TYPES[suggestedType]}`);

  function choose(type) {
    select.value = type;
    offer.hidden = Boolean(type) || !suggestedType || suggestedType === "TEXT";
    if (type) chosen.set(key, type);
    else chosen.delete(key);
  }

  choose(chosen.get(key) ?? "");
  offer.onclick = () => {
    choose(suggestedType);
    select.focus();
  };
  select.oninput = (event) => {
    // It corrects no column, so the check still holds.
    event.stopPropagation();
    choose(select.value);
  };
  return element("div", {}, element("label", { className: "aside" }, "Holds", select), offer);
}

/** Defines the chosen fields among those that an import has filled, and tells how each went. */
export async function define(organizationId, imported, dateOrder) {
  const wanted = read().filter(([key]) => imported.columns.some(({ otherKey }) => otherKey === key));
  chosen.clear();
  // All are queued at once, so that they go on if the page is closed.
  const started = wanted.map(([key, type]) => jobs.defineField(organizationId, key, { type, dateOrder }));
  const items = wanted.map(([key]) => element("li", { className: "note" }, `Giving “${key}” its type…`));
  $("typed").append(...items);
  show({ typed: $("typed").children.length });
  await Promise.all(wanted.map(async (each, index) => Object.assign(items[index], await outcome(each, started[index]))));
}

async function outcome([key, type], started) {
  const failed = (why) => ({ className: "note bad", textContent: `“${key}” did not get its type. ${why}` });
  try {
    const job = await jobs.ended((await started).id);
    if (job.status === "COMPLETED") return { className: "note good", textContent: `“${key}” now holds: ${TYPES[type]}.` };
    const [first] = (await jobs.rowErrors(job.id)).nodes;
    const example = first ? ` ${first.member?.displayName ?? "The first"}: ${worded(first)}` : "";
    return failed((job.failure ? worded(job.failure) : "It was canceled.") + example);
  } catch (error) {
    return failed(error.message);
  }
}
