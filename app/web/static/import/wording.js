// Notices and problems in the page's own words. The server's messages name the API's options.

import { number } from "./dom.js";
import { fieldLabel } from "./labels.js";

const CHOOSE = "If that is wrong, choose where it goes.";
const SAY_ORDER = "say what “05/11/1980 means”, under “Dates, sheet and encoding”.";
const KEPT = "They are kept in the custom field “{key}”. {rows}";

/**
 * By reason. A `{blank}` is one of the details, or the notice's `row`, or its `rows`. What is not
 * listed has a message that names nothing of the API's.
 */
export const WORDS = {
  // Why a file cannot be read.
  NO_KNOWN_HEADER: "No header was recognised. Put a row such as “Member number, Name, Email” above the members.",
  HEADER_REPEATED: "The header “{header}” is repeated. Rename or remove one of its columns.",
  HEADER_UNUSABLE: "The header of column {column} cannot name a custom field. Write it with 1 to {max} ordinary characters.",
  COLUMNS_SHARE_FIELD: "“{first}” and “{second}” would fill the same field. Send one of them elsewhere, or rename it in the file.",
  DATE_ORDER_UNKNOWN: `The date in row {row} could have the day or the month first, so ${SAY_ORDER}`,
  DATE_ORDERS_MIXED: `Row {dayFirstRow} has the day first, and row {monthFirstRow} the month, so ${SAY_ORDER}`,
  ENCODING_WRONG: "The file is damaged, or is not {encoding} throughout. Save it again as CSV UTF-8, or fill in “Encoding”.",
  ENCODING_UNCLEAR: "The file's encoding is unclear. Save it again as CSV UTF-8, or fill in “Encoding”.",
  ENCODING_MIXED: "The file is UTF-8 in part, but line {line} is not. Correct that line and any like it, or fill in “Encoding”.",
  ALL_REJECTED: "“If a row is bad” is set to “Import nothing”, and rows were rejected: {failed}.",
  MOST_TAKEN_BACK:
    "“If a row is bad” is set to “Import nothing”, and rows were rejected: {failed}. The import was taken back, " +
    "but for {kept} of its members, which others had changed or used by then.",

  // Why a row is rejected.
  MEMBER_EXISTS: "A member has this value already. To update it, change “If a member exists”.",
  SEVERAL_MATCHES: "{count} members have this value. Merge them, or change “Recognise members by”.",
  NOT_A_TYPE: "Write the type as contact, organization or venue.",
  DATE_AGAINST_ORDER: "This date cannot be read {order}, as the others are. Write it as year, month and day.",
  DAY_AMBIGUOUS: `This date could have the day or the month first, so ${SAY_ORDER}`,
  NOT_A_BOOLEAN: "Write yes or no.",
  VALUES_DO_NOT_FIT: "Members whose values do not fit: {failed}.",

  // Notices about the file.
  ENCODING_GUESSED: "The file does not state its encoding, and was read as {encoding}. If accents look wrong, fill in “Encoding”.",
  OTHER_SHEETS: "Only the sheet “{sheet}” was read. To read {others}, fill in “Sheet”.",
  NO_NAME_COLUMN: "No column was read as a name. If one has names, choose “Name” for it.",
  NO_COLUMN_TO_MATCH:
    "No column is the {field}, so every row becomes a new member. Rows that look like existing members: {count}. " +
    "To find existing members, change “Recognise members by”, or say which column is the {field}.",
  USER_TYPE_IGNORED: "A file cannot make users, so that type was ignored. {rows}",

  // Notices about a column, which stand at it.
  COLUMN_WITHOUT_HEADER: "This column has no header in the file.",
  FIELD_ASSUMED: `This was taken to be the {field}. ${CHOOSE}`,
  FIELD_TAKEN: `“{other}” is the {field}, so this is a custom field. ${CHOOSE}`,
  SECOND_CONTACT: "“{other}” is the {field}, so this is a custom field. Whoever has no other gets this one.",
  CELLS_CONTRADICT_HEADER: `Its cells do not look like the {field}, so it is a custom field. ${CHOOSE}`,
  NUMBERS_REPEAT: `Several people share most of these values, so they are no member numbers. ${CHOOSE}`,
  COUNTS_FORM_ANSWERS: `This seems to count the answers to a form, so it is no member number. ${CHOOSE}`,
  BODY_WEIGHT: "Beside “{other}”, this is no weight of a vote. If it is one, choose “Weight”.",
  WHOLE_RECORD_OFF: "This column and those like it are custom fields, unless you tick “Take the whole record”.",
  BLANK_MEANS_NO: "These cells are ticks, so a blank, as in row {row}, means no.",
  DATE_ORDER_FROM_FEW: `These dates were read {order} only because of row {row}. If that one is a slip, ${SAY_ORDER}`,
  DATE_ORDER_FROM_OTHER_COLUMN: `These dates were read {order}, like those under “{other}”. If that is wrong, ${SAY_ORDER}`,
  YEAR_FIRST_ASSUMED: `Short dates, as in row {row}, were read with the year first, as is usual in your country. If that is wrong, ${SAY_ORDER}`,
  DECIMAL_POINT_ASSUMED: "The point, as in row {row}, was read as a decimal point, not as a mark of thousands.",
  DATES_IN_UTC: "Some times look like midnights shifted into UTC, so their day may be one too early. {rows}",
  DATES_OF_ZEROS: "Dates of zeros were read as blank. {rows}",
  PHONES_GIVEN_PLUS: "Some numbers were read as foreign ones that have lost their +. {rows}",
  PHONES_WITH_TWO_READINGS: "Some numbers are valid both with a + and without. The likelier reading was taken. {rows}",
  REST_SET_ASIDE: "Some cells have more than their value. The rest is kept in the custom field “{key}”. {rows}",
  VALUES_SET_ASIDE: `Some cells have no value that can be used. ${KEPT}`,
  PARTIAL_DATES_SET_ASIDE: `Some dates lack their year or their day. ${KEPT}`,
  STAND_IN_DATES_SET_ASIDE: `Some dates have a year that stands for none, such as 1604. ${KEPT}`,
  LOCAL_PHONES_SET_ASIDE: `Some numbers lack their area code. ${KEPT}`,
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
  const rows = details.count > 1 ? `${number(details.count)} rows, from row ${row} on.` : `See row ${row}.`;
  const blanks = { header, row, rows, ...details };
  return WORDS[reason].replace(/\{(\w+)\}/g, (_, name) => filling(name, blanks[name]));
}

function filling(name, value) {
  if (name === "field") return `“${fieldLabel(value)}”`;
  if (name === "order") return ORDERS[value] ?? value;
  return typeof value === "number" && !/row|line/i.test(name) ? number(value) : value;
}
