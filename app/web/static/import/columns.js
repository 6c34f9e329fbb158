// A file's columns: what is in each, where it goes, and what there is to say about it.

import { $, element, show } from "./dom.js";
import { FIELDS, PARTS } from "./labels.js";
import { typeChoice } from "./types.js";
import { worded } from "./wording.js";

const prefixed = (prefix, labels) =>
  Object.entries(labels).map(([name, text]) => new Option(text, prefix + name));

/** Only what the user changed: the server keeps working out the rest, and warning of its guesses. */
let corrections = new Map();

/** As `ColumnMappingInput`s. */
export const read = () => [...corrections.values()];

export function fill(columns) {
  corrections = new Map(columns.map((column) => [column.header, column]));
  showColumns(columns);
}

/** `types` are those of the custom fields, if known. Returns the notices that belong to no column. */
export function showColumns(columns, notices = [], types = null) {
  const about = (header) => notices.filter((notice) => notice.header === header);
  $("columns").replaceChildren(...columns.map((each, index) => columnChoice(each, index, about(each.header), types)));
  show({ mapping: columns.length });
  return notices.filter((notice) => !columns.some(({ header }) => header === notice.header));
}

/** The latest of these imports that had the same headers, if it sent some of them elsewhere. */
export function earlierMapping(columns, imports) {
  const current = new Map(columns.map((column) => [column.header, mappingOf(column)]));
  const shared = (job) => job.columns.filter(({ header }) => current.has(header));
  // Columns that are empty, or that hold what was set aside, come and go between two files.
  const job = imports.find((each) => shared(each).length >= 0.8 * Math.max(each.columns.length, current.size));
  const differs = (column) => JSON.stringify(column) !== JSON.stringify(current.get(column.header));
  const changes = job ? shared(job).map(mappingOf).filter(differs) : [];
  return changes.some(({ header }) => !corrections.has(header)) ? { job, changes } : null;
}

export function correct(columns) {
  for (const column of columns) corrections.set(column.header, column);
}

function mappingOf({ header, field = null, otherKey = null, part = null, label = null }) {
  return { header, field, otherKey, part, label };
}

function columnChoice(column, index, notices, types) {
  const { header, field, otherKey, part, label, samples = [] } = column;
  const select = element(
    "select",
    { id: `column-${index}` },
    ...prefixed("", FIELDS),
    element("optgroup", { label: "The whole record" }, ...prefixed("PART_", PARTS)),
    element("optgroup", { label: "Otherwise" }, ...prefixed("", { CUSTOM: "Custom field", IGNORED: "Leave out" })),
  );
  select.value = field ?? (part ? `PART_${part}` : otherKey ? "CUSTOM" : "IGNORED");
  const labelInput = element("input", { value: label ?? "", placeholder: "Home, work…", maxLength: 100 });
  const labelling = element("label", { className: "aside" }, "Called", labelInput);
  const typing = element("div", {}, otherKey && types ? typeChoice(column, types.get(otherKey)) : "");

  function chosen() {
    const target = (select.dataset.target = select.value);
    const part = target.startsWith("PART_") ? target.slice("PART_".length) : null;
    labelling.hidden = !part || part === "GROUPS";
    typing.hidden = target !== "CUSTOM";
    const keepsLabel = !labelling.hidden || target === field;
    return mappingOf({
      header,
      field: target in FIELDS ? target : null,
      otherKey: target === "CUSTOM" ? (otherKey ?? header) : null,
      part,
      label: (keepsLabel && labelInput.value.trim()) || null,
    });
  }

  chosen();
  return element(
    "div",
    { className: notices.length ? "column noticed" : "column", oninput: () => correct([chosen()]) },
    element("label", { htmlFor: select.id }, header),
    select,
    element("p", { className: "samples" }, ...samples.map((cell) => element("span", {}, cell))),
    ...(otherKey && otherKey !== header ? [element("p", { className: "hint" }, `Fills “${otherKey}”`)] : []),
    labelling,
    typing,
    ...notices.map((notice) => element("p", { className: "note" }, worded(notice))),
  );
}
