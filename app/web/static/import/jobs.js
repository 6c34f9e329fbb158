// Everything that a progress UI needs of the API: start a job, follow it, stop it, undo it.

import { dataOf, mayPass, mutate, pause, query, stream, upload } from "../api.js";

const JOB = `fragment State on Job {
  id kind status dryRun progress total added updated removed skipped failed groupsAdded
  filename createdAt createdBy { name } undoneBy { id status }
  failure { field reason details message }
  notices { reason details message header row }
  columns { header field otherKey part label }
}`;
const PAYLOAD = "job { ...State } errors { code message }";

export const isFinished = (job) => !["QUEUED", "RUNNING"].includes(job.status);

export async function startImport(organizationId, file, options, onProgress) {
  const text = `mutation Import($organizationId: ID!, $file: Upload!, $options: ImportOptions) {
    importMembers(organizationId: $organizationId, file: $file, options: $options) { ${PAYLOAD} }
  } ${JOB}`;
  return (await upload(text, { organizationId, file, options }, onProgress)).job;
}

/**
 * Yields each state of a job until its last, and null while the server is out of reach.
 * A subscription begins with the present state, so subscribing again loses nothing.
 */
export async function* follow(id, signal) {
  const text = `subscription Progress($id: ID!) { jobProgress(jobId: $id) { ...State } } ${JOB}`;
  for (let wait = 500; !signal.aborted; wait = Math.min(wait * 2, 8000)) {
    try {
      for await (const result of stream({ query: text, variables: { id } }, { signal })) {
        if (signal.aborted) return;
        wait = 500;
        yield dataOf(result).jobProgress;
      }
      return;
    } catch (error) {
      if (!mayPass(error)) throw error;
      yield null;
      await pause(wait);
    }
  }
}

/** A job's last state. */
export async function ended(id) {
  let last;
  for await (const state of follow(id, new AbortController().signal)) last = state;
  return last;
}

export async function cancel(id) {
  await mutate("mutation Cancel($id: ID!) { cancelJob(id: $id) { errors { code message } } }", { id });
}

export async function undo(id) {
  const text = `mutation Undo($id: ID!) { undoJob(id: $id) { ${PAYLOAD} } } ${JOB}`;
  return (await mutate(text, { id })).job;
}

export async function defineField(organizationId, key, input) {
  const text = `mutation Define($organizationId: ID!, $key: String!, $input: CustomFieldInput!) {
    defineCustomField(organizationId: $organizationId, key: $key, input: $input) { ${PAYLOAD} }
  } ${JOB}`;
  return (await mutate(text, { organizationId, key, input })).job;
}

/** The types of the organization's custom fields, by key. Null if the user may not read them. */
export async function fieldTypes(organizationId) {
  const text = `query Types($organizationId: ID!) {
    organization(id: $organizationId) { customFields { key type } }
  }`;
  try {
    const { organization } = await query(text, { organizationId });
    return new Map(organization.customFields.map(({ key, type }) => [key, type]));
  } catch (error) {
    if (error.code !== "FORBIDDEN") throw error;
    return null;
  }
}

/** The organization's latest real imports, the newest first. */
export async function recent(organizationId) {
  const text = `query Recent($organizationId: ID!) {
    organization(id: $organizationId) { jobs(first: 100) { nodes { ...State } } }
  } ${JOB}`;
  const { organization } = await query(text, { organizationId });
  return organization.jobs.nodes.filter((job) => job.kind === "IMPORT" && !job.dryRun);
}

/** What a finished check shows of people. Unlike its state, the page keeps none of this. */
export async function findings(id) {
  const text = `query Findings($id: ID!) {
    job(id: $id) {
      columns { header field otherKey part label samples suggestedType }
      preview { row action result { displayName } changes { field before after } }
    }
  }`;
  return (await query(text, { id })).job;
}

export async function rowErrors(id, after) {
  const text = `query Errors($id: ID!, $first: Int, $after: String) {
    job(id: $id) {
      errors(first: $first, after: $after) {
        nodes { row field value reason details message member { displayName } }
        pageInfo { hasNextPage endCursor }
      }
    }
  }`;
  return (await query(text, { id, after, first: after ? 100 : 5 })).job.errors;
}

/** Ask when it is wanted: the link lasts 15 minutes. */
export async function reportUrl(id) {
  const text = "query Report($id: ID!) { job(id: $id) { errorReportUrl } }";
  return (await query(text, { id })).job.errorReportUrl;
}
