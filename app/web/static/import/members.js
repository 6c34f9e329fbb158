// The organization's members, the newest first, with search. The list follows the change feed.

import { dataOf, mayPass, pause, query, stream } from "../api.js";
import { $, number, on, pagedTable, row, say, show } from "./dom.js";

const MEMBERS = `query Members($id: ID!, $filter: MemberFilter, $first: Int, $after: String) {
  organization(id: $id) {
    members(filter: $filter, sort: { field: CREATED_AT, direction: DESC }, first: $first, after: $after) {
      totalCount
      nodes { displayName memberNumber email phone }
      pageInfo { hasNextPage endCursor }
    }
  }
}`;
const CURSOR = "query Cursor($id: ID!) { organization(id: $id) { changesCursor } }";
const CHANGES = `subscription Changes($id: ID!, $after: String, $types: [String!]) {
  changes(organizationId: $id, after: $after, types: $types) { id }
}`;
const VERBS = ["created", "updated", "archived", "restored", "deleted", "merged", "anonymised"];
const TYPING_PAUSE = 200;
const REFRESH_PAUSE = 1000;

const table = pagedTable("member-rows", "more-members", (member) =>
  row(member.displayName, member.memberNumber, member.email, member.phone),
);
let organizationId, typing, following;

export function open(id) {
  close();
  organizationId = id;
  following = new AbortController();
  stayCurrent(id, following.signal);
}

export function close() {
  following?.abort();
  clearTimeout(typing);
  table.clear();
  $("search").value = $("member-count").textContent = "";
}

/** One entry is enough to know that the list is stale, so an import's thousands are never fetched. */
async function stayCurrent(id, signal) {
  while (!signal.aborted) {
    try {
      const after = (await query(CURSOR, { id })).organization.changesCursor;
      if (signal.aborted || !(await refresh($("member-rows").children.length))) return;
      await pause(REFRESH_PAUSE);
      await nextChange(id, after, signal);
    } catch (error) {
      if (signal.aborted) return;
      if (!mayPass(error) && error.code !== "FORBIDDEN") throw error;
      await pause(REFRESH_PAUSE * 4);
    }
  }
}

async function nextChange(id, after, signal) {
  const variables = { id, after, types: VERBS.map((verb) => `member.${verb}`) };
  const heard = new AbortController();
  const options = { signal: AbortSignal.any([signal, heard.signal]) };
  try {
    for await (const result of stream({ query: CHANGES, variables }, options)) return dataOf(result);
  } finally {
    heard.abort();
  }
}

/** Shows at least so many rows, and says whether the user may read them. */
async function refresh(rows = 0) {
  const search = $("search").value.trim();
  const variables = { id: organizationId, filter: search ? { search } : null };
  const atFirst = Math.min(Math.max(rows, 10), 500);
  const fetchPage = async (after) =>
    (await query(MEMBERS, { ...variables, after, first: after ? 50 : atFirst })).organization.members;
  try {
    const page = await table.open(fetchPage);
    if (!page) return true;
    $("member-count").textContent = number(page.totalCount);
    showInstead(page.totalCount ? null : search ? "No member matches that." : "No members yet.");
    return true;
  } catch (error) {
    if (error.code !== "FORBIDDEN") throw error;
    showInstead("You may not read this organization's members.");
    return false;
  }
}

function showInstead(text) {
  say("no-members", text);
  show({ "member-table": !text });
}

on("search", "input", () => {
  clearTimeout(typing);
  typing = setTimeout(refresh, TYPING_PAUSE);
});
