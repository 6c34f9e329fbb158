import { graphql } from "react-relay";

export const page = graphql`
  query relayPageQuery {
    organization {
      ...relay_members
    }
  }
`;

export const members = graphql`
  fragment relay_members on Organization
  @refetchable(queryName: "MembersPageQuery")
  @argumentDefinitions(count: { type: "Int", defaultValue: 25 }, cursor: { type: "String" }) {
    members(first: $count, after: $cursor) @connection(key: "relay_members") {
      edges {
        node {
          ...relay_member
        }
      }
    }
  }
`;

export const member = graphql`
  fragment relay_member on Member
  @refetchable(queryName: "MemberGroupsQuery")
  @argumentDefinitions(count: { type: "Int", defaultValue: 5 }, cursor: { type: "String" }) {
    displayName
    groups(last: $count, before: $cursor) @connection(key: "relay_groups") {
      edges {
        node {
          title
        }
      }
    }
  }
`;
