// Notices and problems in the page's own words. The server's messages name the API's options.

import { number } from "./dom.js";
import { fieldLabel } from "./labels.js";

/** By reason. A `{blank}` is one of the details, or the notice's `header` or `row`. */
export const WORDS = {
  // About an import's rows.
  NO_COLUMN_TO_MATCH:
    "No column is the {field}, so every row becomes a new member. Rows that look like existing members: {count}. " +
    "To find those, change “Recognise members by”, or say which column is the {field}.",
  USER_TYPE_IGNORED: "A file cannot make users, so that type was ignored. Rows: {count}, from row {row} on.",
  MEMBER_EXISTS: "A member has this value already. To update it, change “If a member exists”.",
  SEVERAL_MATCHES: "{count} members have this value. Merge them, or change “Recognise members by”.",
  ALL_REJECTED: "“If a row is bad” is set to “Import nothing”, and rows were rejected: {failed}.",
  MOST_TAKEN_BACK:
    "“If a row is bad” is set to “Import nothing”, and rows were rejected: {failed}. The import was taken back, " +
    "but for {kept} of its members, which others had changed or used by then.",
};

const ORDERS = { DAY_FIRST: "day first", MONTH_FIRST: "month first" };

/** For a reason that is newer than this page. */
const OPTIONS = {
  columns: "the column's field",
  dateOrder: "“05/11/1980 means”",
  encoding: "“Encoding”",
  matchOn: "“Recognise members by”",
  onError: "“If a row is bad”",
  onExisting: "“If a member exists”",
  sheet: "“Sheet”",
  wholeRecord: "“Take the whole record”",
};

/** What to show for a notice, a row error or a job's failure. */
export function worded({ reason, message, details, header, row }) {
  if (!Object.hasOwn(WORDS, reason)) {
    return message.replace(/`(\w+)`/g, (whole, name) => OPTIONS[name] ?? whole);
  }
  const blanks = { header, row, ...details };
  return WORDS[reason].replace(/\{(\w+)\}/g, (_, name) => filling(name, blanks[name]));
}

function filling(name, value) {
  if (name === "field") return `“${fieldLabel(value)}”`;
  if (name === "order") return ORDERS[value] ?? value;
  return typeof value === "number" && !["row", "line"].includes(name) ? number(value) : value;
}
