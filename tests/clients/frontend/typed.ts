import type { ResultOf, VariablesOf } from "@graphql-typed-document-node/core";
import { graphql } from "./gql";

const Members = graphql(`
  query Members($filter: MemberFilter) {
    organization {
      members(filter: $filter) {
        nodes { displayName email weight }
      }
    }
  }
`);

const Import = graphql(`
  mutation Import($organizationId: ID!, $file: Upload!, $options: ImportOptions) {
    importMembers(organizationId: $organizationId, file: $file, options: $options) {
      job { id }
    }
  }
`);

export function weights(result: ResultOf<typeof Members>): string[] {
  return result.organization?.members.nodes.map((member) => member.weight) ?? [];
}

export function emails(result: ResultOf<typeof Members>): string[] {
  // @ts-expect-error: an email may be null.
  return result.organization?.members.nodes.map((member) => member.email) ?? [];
}

export const nested: VariablesOf<typeof Members> = {
  filter: { or: [{ search: "puig" }, { not: { birthDate: { lte: "1980-01-01" } } }] },
};

export const upload: VariablesOf<typeof Import> = {
  organizationId: "id",
  file: new File([], "members.csv"),
  options: { dryRun: true },
};
