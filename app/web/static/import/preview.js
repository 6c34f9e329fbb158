// What a check found that the import would store: its first new members, and its first changes.

import { $, element, number, on, row, show } from "./dom.js";
import { fieldLabel } from "./labels.js";

const SHOWN_AT_FIRST = 3;
const ADDRESS = ["street", "postcode", "city", "region", "country"];

export function clear() {
  show({ preview: false });
}

export function showPreview(job, rows) {
  for (const [id, action, total] of [["additions", "ADD", job.added], ["updates", "UPDATE", job.updated]]) {
    const found = rows.filter((each) => each.action === action).map(previewRow);
    found.slice(SHOWN_AT_FIRST).forEach((each) => (each.hidden = true));
    $(id).querySelector("tbody").replaceChildren(...found);
    $(id).querySelector(".pill").textContent = number(total);
    show({ [id]: found.length });
  }
  show({ preview: rows.length, "more-preview": $("preview").querySelector("tr[hidden]") });
}

function previewRow({ row: place, action, result, changes }) {
  // The list of emails or phones has the primary one too.
  const isInList = ({ field }) => changes.some((each) => each.field === `${field}s` && !field.includes("."));
  const values = changes
    .filter((change) => action === "UPDATE" || !isInList(change))
    .map((change) =>
      element(
        "div",
        {},
        element("dt", {}, fieldLabel(change.field)),
        element("dd", {}, ...(action === "UPDATE" ? difference(change) : [text(change.field, change.after)])),
      ),
    );
  return row(String(place), result.displayName, element("dl", {}, ...values));
}

/** Of a list that only grows, just what it gains. */
function difference({ field, before, after }) {
  if (Array.isArray(before) && Array.isArray(after) && after.length > before.length) {
    const had = before.map(plain);
    const gained = after.filter((item) => !had.includes(plain(item)));
    if (had.length + gained.length === after.length) return [element("ins", {}, `+ ${text(field, gained)}`)];
  }
  return [element("del", {}, text(field, before)), " → ", element("ins", {}, text(field, after))];
}

function text(field, value) {
  if (value === null || value.length === 0) return "blank";
  if (typeof value === "boolean") return value ? "yes" : "no";
  if (field === "birthDate") {
    // In words, since this is where a swapped day and month must catch the eye.
    return new Date(value).toLocaleDateString("en-GB", { dateStyle: "medium", timeZone: "UTC" });
  }
  if (field === "type") return value.toLowerCase();
  if (Array.isArray(value)) return value.map(field.startsWith("other.") ? plain : entry).join("; ");
  return plain(value);
}

const plain = (value) => (typeof value === "string" ? value : JSON.stringify(value));

/** A group's title, or a contact detail. */
function entry(item) {
  if (typeof item === "string") return item;
  const { value, label } = item;
  const said = typeof value === "string" ? value : ADDRESS.map((part) => value[part]).filter(Boolean).join(", ");
  return label ? `${said} (${label})` : said;
}

on("more-preview", "click", () => {
  for (const each of $("preview").querySelectorAll("tr")) each.hidden = false;
  show({ "more-preview": false });
});
