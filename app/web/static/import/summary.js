// A job as a person reads it: a headline, a bar, counts, and what went wrong.

import { fieldLabel } from "./choices.js";
import { $, counted, element, number, pagedTable, row, say, show } from "./dom.js";
import { isFinished, rowErrors } from "./jobs.js";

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
    counts: { removed: "Removed", updated: "Restored", skipped: "Skipped", failed: "Left alone" },
  },
};

const errorTable = pagedTable("error-rows", "more-errors", (error) =>
  row(String(error.row), fieldLabel(error.field) ?? "Whole row", error.message),
);

const wordingOf = (job) => WORDING[job.dryRun ? "check" : job.kind === "IMPORT" ? "import" : "undo"];

export function headline(job) {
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
  show({ meter: true, counts: false, failure: false, warnings: false, errors: false });
}

export function showJob(job) {
  showProgress(headline(job), job.total || isFinished(job) ? job.progress : undefined);
  $("job").dataset.status = job.status;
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
  say("failure", job.failure?.message);
  $("warnings").replaceChildren(...job.warnings.map((text) => element("li", {}, text)));
  show({ meter: !(job.dryRun && isFinished(job)), counts: job.total, warnings: job.warnings.length });
}

export async function showErrors(job) {
  if (!job.failed) return;
  const page = await errorTable.open((after) => rowErrors(job.id, after));
  if (!page) return;
  const fate = wordingOf(job).counts.failed.toLowerCase();
  $("errors-title").textContent = `${counted(job.failed, "row")} ${fate}`;
  show({ errors: page.nodes.length, download: job.kind === "IMPORT" });
}
