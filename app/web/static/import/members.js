// The organization's members, the newest first, with search.

import { query } from "../api.js";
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
const TYPING_PAUSE = 200;

const table = pagedTable("member-rows", "more-members", (member) =>
  row(member.displayName, member.memberNumber, member.email, member.phone),
);
let organizationId, typing;

export function open(id) {
  close();
  organizationId = id;
  return refresh();
}

export function close() {
  clearTimeout(typing);
  table.clear();
  $("search").value = $("member-count").textContent = "";
}

export async function refresh() {
  const search = $("search").value.trim();
  const variables = { id: organizationId, filter: search ? { search } : null };
  const fetchPage = async (after) =>
    (await query(MEMBERS, { ...variables, after, first: after ? 50 : 10 })).organization.members;
  try {
    const page = await table.open(fetchPage);
    if (!page) return;
    $("member-count").textContent = number(page.totalCount);
    showInstead(page.totalCount ? null : search ? "No member matches that." : "No members yet.");
  } catch (error) {
    if (error.code !== "FORBIDDEN") throw error;
    showInstead("You may not read this organization's members.");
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
