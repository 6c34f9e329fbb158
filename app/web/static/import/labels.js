// What the page calls a member's fields, and the other places that a column can go to.

export const FIELDS = {
  MEMBER_NUMBER: "Member number",
  NAME: "Name",
  SURNAME: "Surname",
  EMAIL: "Email",
  PHONE: "Phone",
  NATIONAL_ID: "National id",
  BIRTH_DATE: "Birth date",
  WEIGHT: "Weight",
  TYPE: "Type",
  IS_ACTIVE: "Active",
  DESCRIPTION: "Description",
};

export const PARTS = {
  EMAIL: "Another email",
  PHONE: "Another phone",
  LINK: "Link",
  STREET: "Street",
  CITY: "Town",
  REGION: "Region",
  POSTCODE: "Postcode",
  COUNTRY: "Country",
  GROUPS: "Groups",
};

const LISTS = { emails: "Emails", phones: "Phones", addresses: "Address", links: "Links", groups: "Groups" };

/** "birthDate" as "Birth date". "other.Fee" and "emails.Work email" go by their second half. */
export function fieldLabel(name) {
  const [, key] = name.match(/^\w+\.(.+)$/s) ?? [];
  const constant = name.replace(/(?<=[a-z])[A-Z]/g, "_$&").toUpperCase();
  return key ?? FIELDS[constant] ?? LISTS[name] ?? (name === "other" ? "Custom fields" : name);
}
