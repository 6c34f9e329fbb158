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
  const values = changes.map(({ field, before, after }) =>
    element(
      "div",
      {},
      element("dt", {}, fieldLabel(field)),
      element(
        "dd",
        {},
        ...(action === "UPDATE" ? [element("del", {}, text(field, before)), " → "] : []),
        element("ins", {}, text(field, after)),
      ),
    ),
  );
  return row(String(place), result.displayName, element("dl", {}, ...values));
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
