// A job as a person reads it: a headline, a bar, counts, and what went wrong.

import { $, counted, element, number, pagedTable, row, say, show } from "./dom.js";
import { isFinished, rowErrors } from "./jobs.js";
import { fieldLabel } from "./labels.js";
import * as preview from "./preview.js";
import { worded } from "./wording.js";

const WORDING = {
  check: {
    RUNNING: "Checking the file…",
    FAILED: "This file cannot be imported yet",
    CANCELED: "The check was canceled",
    counts: { added: "To add", updated: "To update", skipped: "To skip", failed: "Rejected" },
  },
  import: {
    RUNNING: "Importing…",
    COMPLETED: "Import finished",
    FAILED: "Import failed",
    CANCELED: "Import canceled",
    counts: { added: "Added", updated: "Updated", skipped: "Skipped", failed: "Rejected" },
  },
  undo: {
    RUNNING: "Undoing…",
    COMPLETED: "Import undone",
    FAILED: "Undo failed",
    CANCELED: "Undo canceled",
    counts: { removed: "Removed", updated: "Restored", skipped: "Left alone", failed: "Failed" },
  },
};

const errorTable = pagedTable("error-rows", "more-errors", (error) =>
  row(
    String(error.row),
    error.field ? fieldLabel(error.field) : "Whole row",
    error.value ?? error.member?.displayName,
    worded(error),
  ),
);

const wordingOf = (job) => WORDING[job.dryRun ? "check" : job.kind === "IMPORT" ? "import" : "undo"];

export function headline(job) {
  if (job.undoneBy) return WORDING.undo[job.undoneBy.status] ?? WORDING.undo.RUNNING;
  if (job.status === "QUEUED") return "Waiting for its turn…";
  return wordingOf(job)[job.status] ?? `${counted(job.total, "row")} checked, nothing changed yet`;
}

export function tally(job) {
  const told = Object.entries(wordingOf(job).counts).filter(([name]) => job[name]);
  return told.map(([name, label]) => `${number(job[name])} ${label.toLowerCase()}`).join(", ");
}

/** Without a percentage, the bar only shows that something is going on. */
export function showProgress(text, percent) {
  say("headline", text);
  if (percent === undefined) $("progress").removeAttribute("value");
  else $("progress").value = percent;
  $("percent").textContent = percent === undefined ? "" : `${percent}%`;
}

export function clear() {
  errorTable.clear();
  preview.clear();
  show({ meter: true, counts: false, failure: false, warnings: false, "new-groups": false, errors: false });
}

export function showJob(job) {
  showProgress(headline(job), job.total || isFinished(job) ? job.progress : undefined);
  $("job").dataset.status = job.undoneBy ? "UNDONE" : job.status;
  $("counts").replaceChildren(
    ...Object.entries(wordingOf(job).counts).map(([name, label]) =>
      element(
        "div",
        { className: job[name] ? name : "" },
        element("dt", {}, label),
        element("dd", {}, number(job[name])),
      ),
    ),
  );
  say("failure", job.failure && worded(job.failure));
  const made = job.dryRun ? "would be made" : "made";
  say("new-groups", job.groupsAdded ? `${counted(job.groupsAdded, "new group")} ${made}.` : null);
  showNotices(job.notices);
  show({ meter: !(job.dryRun && isFinished(job)), counts: job.total });
}

/** A notice is worded to stand at its column, so anywhere else it begins with its header. */
export function showNotices(notices) {
  const item = (notice) =>
    element("li", {}, ...(notice.header ? [element("strong", {}, `${notice.header}: `)] : []), worded(notice));
  $("warnings").replaceChildren(...notices.map(item));
  show({ warnings: notices.length });
}

export async function showErrors(job) {
  const counter = job.kind === "IMPORT" ? "failed" : "skipped";
  if (!job[counter]) return;
  const page = await errorTable.open((after) => rowErrors(job.id, after));
  if (!page) return;
  const fate = wordingOf(job).counts[counter].toLowerCase();
  $("errors-title").textContent = `${counted(job[counter], "row")} ${fate}`;
  show({ errors: page.nodes.length, download: job.kind === "IMPORT" });
}
