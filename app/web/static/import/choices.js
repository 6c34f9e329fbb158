// The form that corrects how a file is read: where its columns go, and the import's options.

import { $, element, show } from "./dom.js";

const FIELDS = {
  MEMBER_NUMBER: "Member number",
  NAME: "Name",
  SURNAME: "Surname",
  EMAIL: "Email",
  PHONE: "Phone",
  NATIONAL_ID: "National id",
  BIRTH_DATE: "Birth date",
  WEIGHT: "Weight",
  TYPE: "Type",
  IS_ACTIVE: "Active",
  DESCRIPTION: "Description",
};
const TARGETS = { ...FIELDS, CUSTOM: "Custom field", IGNORED: "Leave out" };

const form = $("choices");

/** Only what the user changed: the server keeps working out the rest, and warning of its guesses. */
let corrections = new Map();

/** "birthDate" as "Birth date". */
export function fieldLabel(name) {
  return FIELDS[name?.replace(/[A-Z]/g, "_$&").toUpperCase()] ?? name;
}

/** The form as `ImportOptions`. */
export function read() {
  const filled = [...new FormData(form)].filter(([, value]) => value);
  return { ...Object.fromEntries(filled), columns: [...corrections.values()] };
}

export function fill({ columns = [], ...options } = {}) {
  form.reset();
  for (const [name, value] of Object.entries(options)) form.elements[name].value = value;
  corrections = new Map(columns.map((column) => [column.header, column]));
  $("reading").open = Boolean(options.dateOrder || options.sheet || options.encoding);
  showColumns(columns);
}

export function showColumns(columns) {
  $("columns").replaceChildren(...columns.map(columnChoice));
  show({ mapping: columns.length });
}

/** Marks the option that a failure's path, such as ["options", "dateOrder"], is about. */
export function blame(path) {
  for (const control of form.elements) {
    const isAtFault = path?.[0] === "options" && path[1] === control.name;
    control.ariaInvalid = isAtFault;
    if (isAtFault && $("reading").contains(control)) $("reading").open = true;
  }
}

function columnChoice({ header, field, otherKey }) {
  const options = Object.entries(TARGETS).map(([value, text]) => new Option(text, value));
  const select = element("select", {}, ...options);
  select.value = select.dataset.target = field ?? (otherKey ? "CUSTOM" : "IGNORED");
  select.addEventListener("change", () => {
    const target = (select.dataset.target = select.value);
    corrections.set(header, {
      header,
      field: target in FIELDS ? target : null,
      otherKey: target === "CUSTOM" ? (otherKey ?? header) : null,
    });
  });
  return element("label", {}, element("span", { title: header }, header), select);
}

// Another sheet or encoding has other headers.
for (const name of ["sheet", "encoding"]) {
  form.elements[name].addEventListener("input", () => {
    corrections.clear();
    showColumns([]);
  });
}
