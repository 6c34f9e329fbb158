import { credential } from "../credential.js";

const NO_CREDENTIAL = `# There is no credential yet.
# Open /graphql#token=SECRET, or put this
# under Headers, below:
#   { "Authorization": "Bearer SECRET" }

`;

const MEMBERS = `# Members with their groups, by the page.
# Ctrl-Enter runs it. For the next page,
# give endCursor as "after".
query Members {
  organization {
    name
    members(
      sort: { field: SURNAME }
      first: 10
      after: null
    ) {
      totalCount
      pageInfo { hasNextPage endCursor }
      nodes {
        memberNumber
        displayName
        email
        groups(first: 5) { nodes { title } }
      }
    }
  }
}
`;

const TABLE = `# All that a member table needs. Each of
# "columns" is a column after the fixed ones:
# its cell is other[key], and its type says
# how to show, sort and filter it. To turn
# the page, change "offset", below.
query Table(
  $sort: MemberSort
  $filter: MemberFilter
  $offset: Int
) {
  organization {
    columns: customFields {
      key
      label
      type
      options
    }
    rows: members(
      sort: $sort
      filter: $filter
      offset: $offset
      first: 10
    ) {
      totalCount
      nodes { memberNumber displayName other }
    }
  }
}
`;

const IMPORT = `# An import is a job, so this returns at
# once. The last row is bad on purpose: give
# the job's id to the Progress tab to see why.
mutation Import(
  $organizationId: ID!
  $members: [MemberInput!]
) {
  importMembers(
    organizationId: $organizationId
    members: $members
    options: { onExisting: UPDATE }
  ) {
    job { id status total }
    errors { code field message }
  }
}
`;

const PROGRESS = `# A job's state now, then as it changes.
# "jobId", below, starts out as the job that
# was the newest when this page opened.
subscription Progress($jobId: ID!) {
  jobProgress(jobId: $jobId) {
    status
    progress
    total
    added
    updated
    skipped
    failed
    errors(first: 5) {
      nodes { row field message }
    }
  }
}
`;

const ROWS = [
  { memberNumber: "EX-1", name: "Ona", surname: "Puig", email: "ona.puig@example.org" },
  { memberNumber: "EX-2", name: "Idris", surname: "Bello", birthDate: "1984-06-02" },
  { memberNumber: "EX-3", name: "Mei", surname: "Tanaka", email: "mei.example.org" },
];

/** Sorts by a date of the organization's own, from today on, if it has defined one. */
function tableVariables(customFields) {
  const key = customFields.find((field) => field.type === "DATE")?.key;
  if (!key) return { sort: { field: "MEMBER_NUMBER_NATURAL" }, offset: 0 };
  const filter = { customField: { key, date: { gteFromToday: "P0D" } } };
  return { sort: { field: "CUSTOM_FIELD", key }, filter, offset: 0 };
}

export function exampleTabs({ organizationId, jobId, customFields }) {
  const tab = (query, variables) => ({ query, variables: JSON.stringify(variables, null, 2) });
  return [
    { query: (credential.get() ? "" : NO_CREDENTIAL) + MEMBERS },
    tab(TABLE, tableVariables(customFields)),
    tab(IMPORT, { organizationId, members: ROWS }),
    tab(PROGRESS, { jobId }),
  ];
}
