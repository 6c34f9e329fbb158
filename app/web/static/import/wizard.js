// From a file, through its dry run, to an import and perhaps its undo.

import * as choices from "./choices.js";
import * as columns from "./columns.js";
import { $, counted, element, on, say, show } from "./dom.js";
import * as jobs from "./jobs.js";
import * as preview from "./preview.js";
import * as summary from "./summary.js";
import * as types from "./types.js";

const SAVED = "rollbook:import";

let organizationId;
/** A reload loses the file, but not its name. */
let file, fileName;
/** The job on show, if any, and the choices that it was started with. */
let job, options;
/** How an earlier import mapped the same headers, where that differs. */
let earlier;
let isUploading = false;
let following = new AbortController();

/** Picks up where this tab was, if it was in this organization. */
export async function open(id) {
  organizationId = id;
  const saved = JSON.parse(sessionStorage.getItem(SAVED));
  if (saved?.organizationId !== id) return restart();
  ({ fileName, options } = saved);
  file = null;
  choices.fill(options);
  types.fill(saved.types);
  await watch(saved.job);
}

export function close() {
  following.abort();
  file = job = earlier = null;
}

async function restart() {
  close();
  fileName = options = undefined;
  sessionStorage.removeItem(SAVED);
  choices.fill();
  types.fill();
  show({ recent: false });
  render();
  const listedFor = organizationId;
  const recent = (await jobs.recent(listedFor)).slice(0, 4);
  if (listedFor !== organizationId) return;
  $("recent-jobs").replaceChildren(...recent.map(recentJob));
  show({ recent: recent.length });
}

const when = ({ createdAt }) => new Date(createdAt).toLocaleString("en", { dateStyle: "medium", timeStyle: "short" });

function recentJob(each) {
  const open = () => {
    fileName = each.filename;
    return watch(each);
  };
  const button = element(
    "button",
    { onclick: open, className: each.undoneBy ? "undone" : "" },
    element("strong", {}, summary.headline(each)),
    element("span", { className: "tally" }, summary.tally(each)),
    element("span", {}, each.filename ?? ""),
    element("time", {}, [each.createdBy?.name, when(each)].filter(Boolean).join(", ")),
  );
  return element("li", {}, button);
}

async function take(chosen) {
  if (!chosen) return;
  if (isBusy()) throw new Error("Wait for this job, or cancel it, before you drop another file.");
  if (chosen.name !== fileName || !job?.dryRun) {
    choices.fill();
    types.fill();
  }
  // Whatever becomes of the upload, the last check says nothing about this file.
  close();
  [file, fileName] = [chosen, chosen.name];
  await start({ dryRun: true });
}

async function start(purpose) {
  const chosen = choices.read();
  const onProgress = (share) => summary.showProgress("Uploading…", Math.floor(share * 100));
  let started;
  isUploading = true;
  summary.clear();
  onProgress(0);
  render();
  try {
    started = await jobs.startImport(organizationId, file, { ...chosen, ...purpose }, onProgress);
    options = chosen;
  } finally {
    isUploading = false;
    if (!started) await (job ? present(job) : render());
  }
  await watch(started);
}

async function watch(started) {
  following.abort();
  const { signal } = (following = new AbortController());
  job = started;
  earlier = null;
  save();
  summary.clear();
  summary.showJob(job);
  render();
  try {
    for await (const state of jobs.follow(job.id, signal)) {
      show({ offline: !state });
      if (state) await present(state);
    }
  } catch (error) {
    // The job is gone, or no longer this user's to see.
    if (!signal.aborted && isBusy()) await restart();
    throw error;
  }
}

function save() {
  sessionStorage.setItem(SAVED, JSON.stringify({ organizationId, job, fileName, options, types: types.read() }));
}

async function present(state) {
  job = state;
  summary.showJob(job);
  choices.blame(job.failure?.field);
  if (!jobs.isFinished(job)) return render();
  // The button to import appears only together with what is to be looked at first.
  try {
    // A check that failed has no columns. Those on show stay, so that the user can correct them.
    if (job.dryRun && job.columns.length) await review(state);
  } finally {
    render();
  }
  if (job !== state) return;
  const isImported = job.kind === "IMPORT" && !job.dryRun && job.status === "COMPLETED";
  const defining = isImported && types.define(organizationId, job, options?.dateOrder);
  save();
  await Promise.all([summary.showErrors(job), defining]);
}

async function review(check) {
  const asked = [jobs.findings(check.id), jobs.recent(organizationId), jobs.fieldTypes(organizationId)];
  const [found, imports, fieldTypes] = await Promise.all(asked);
  if (job !== check) return;
  summary.showNotices(columns.showColumns(found.columns, check.notices, fieldTypes));
  preview.showPreview(check, found.preview);
  earlier = columns.earlierMapping(found.columns, imports);
  if (earlier) {
    const headers = earlier.changes.map(({ header }) => `“${header}”`).join(", ");
    const name = earlier.job.filename ?? "a list with the same headers";
    say("earlier-text", `When ${name} was imported on ${when(earlier.job)}, these went elsewhere: ${headers}.`);
  }
}

const isBusy = () => isUploading || Boolean(job && !jobs.isFinished(job));

function render() {
  const focused = document.activeElement;
  const isOpen = isUploading || Boolean(job);
  const isReview = isOpen && !isBusy() && job.dryRun;
  const isDone = isOpen && !isBusy() && !job.dryRun;
  const isChecked =
    isReview && job.status === "COMPLETED" && JSON.stringify(choices.read()) === JSON.stringify(options);
  const changes = job ? job.added + job.updated : 0;
  show({
    start: !isOpen,
    job: isOpen,
    choices: isReview,
    earlier: earlier && file,
    cancel: isBusy() && !isUploading,
    restart: isReview || isDone,
    "choose-again": isReview && !file,
    recheck: isReview && file && !isChecked,
    import: isChecked && file && changes,
    undo: isDone && job.kind === "IMPORT" && !job.undoneBy && changes,
  });
  if (!isBusy()) show({ offline: false });
  say("file-name", fileName);
  $("import").textContent = `Import ${counted(changes, "member")}`;
  $("restart").textContent = isDone ? "Import another file" : "Start over";
  $("job").classList.toggle("stale", isReview && !isChecked);
  $("organization").disabled = isUploading;

  const step = !isOpen ? 0 : !job || job.dryRun ? 1 : 2;
  [...$("steps").children].forEach((item, index) => (item.ariaCurrent = index === step ? "step" : null));
  // The keyboard's place must not vanish with the button that it was on.
  if (focused.closest("[hidden]")) $(isOpen ? "headline" : "choose").focus();
}

on("choose", "click", () => $("file").click());
on("choose-again", "click", () => $("file").click());
on("file", "change", ({ target }) => {
  const [chosen] = target.files;
  target.value = "";
  return take(chosen);
});
on("choices", "input", () => setTimeout(render));
on("choices", "submit", () => file && start({ dryRun: true }));
on("use-earlier", "click", () => {
  columns.correct(earlier.changes);
  return start({ dryRun: true });
});
// With the dry run's id as its key, an import that is sent twice runs once.
on("import", "click", () => start({ idempotencyKey: job.id }));
// It appears where "Import" was, in time for the second half of a double click.
on("cancel", "click", ({ detail }) => detail < 2 && jobs.cancel(job.id));
on("restart", "click", restart);
on("undo", "click", () => $("confirm-undo").showModal());
on("really-undo", "click", async () => watch(await jobs.undo(job.id)));
on("download", "click", async () => {
  const url = await jobs.reportUrl(job.id);
  if (!url) throw new Error("The rejected rows are no longer kept.");
  element("a", { href: url, download: "" }).click();
});

// Anywhere on the page: a browser would otherwise leave it to show a file that missed the target.
addEventListener("dragover", (event) => {
  event.preventDefault();
  $("drop").classList.add("over");
});
addEventListener("dragleave", () => $("drop").classList.remove("over"));
addEventListener("drop", async (event) => {
  event.preventDefault();
  $("drop").classList.remove("over");
  say("problem", null);
  if ($("desk").hidden) return;
  if (event.dataTransfer.files.length > 1) throw new Error("Drop one file at a time.");
  await take(event.dataTransfer.files[0]);
});
