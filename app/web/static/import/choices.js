// The form that corrects how a file is read: where its columns go, and the import's options.

import * as columns from "./columns.js";
import { $ } from "./dom.js";

const form = $("choices");

/** The form as `ImportOptions`. */
export function read() {
  const filled = [...new FormData(form)].filter(([, value]) => value);
  const wholeRecord = form.elements.wholeRecord.checked;
  return { ...Object.fromEntries(filled), wholeRecord, columns: columns.read() };
}

export function fill({ columns: corrected = [], wholeRecord = true, ...options } = {}) {
  form.reset();
  for (const [name, value] of Object.entries(options)) form.elements[name].value = value;
  form.elements.wholeRecord.checked = wholeRecord;
  $("reading").open = Boolean(options.dateOrder || options.sheet || options.encoding);
  columns.fill(corrected);
}

/** Marks the option that a failure's path, such as ["options", "dateOrder"], is about. */
export function blame(path) {
  for (const control of form.elements) {
    const isAtFault = path?.[0] === "options" && path[1] === control.name;
    control.ariaInvalid = isAtFault;
    if (isAtFault && $("reading").contains(control)) $("reading").open = true;
  }
}

// Another sheet or encoding has other headers.
for (const name of ["sheet", "encoding"]) {
  form.elements[name].addEventListener("input", () => columns.fill([]));
}
