// The little that the page needs of a framework. Text is only ever text: nothing here parses HTML.

export const $ = (id) => document.getElementById(id);

export function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

export function row(...cells) {
  return element("tr", {}, ...cells.map((cell) => element("td", {}, cell ?? "")));
}

/** `show({ someId: true, otherId: false })` */
export function show(visibility) {
  for (const [id, isVisible] of Object.entries(visibility)) $(id).hidden = !isVisible;
}

/** Shows an element with this text, or hides it if there is none. */
export function say(id, text) {
  // A screen reader reads a live region out again, even for the same words.
  if ($(id).textContent !== (text ?? "")) $(id).textContent = text ?? "";
  $(id).hidden = !text;
}

export const number = (value) => value.toLocaleString("en");

export const counted = (value, noun) => `${number(value)} ${noun}${value === 1 ? "" : "s"}`;

/** Errors are not caught here: main.js shows whichever reaches it. */
export function on(id, type, handler) {
  $(id).addEventListener(type, async (event) => {
    if (type === "submit") event.preventDefault();
    say("problem", null);
    await handler(event);
  });
}

/** A table that grows by a page at a time. An answer that a later `open` overtook is dropped. */
export function pagedTable(rowsId, moreId, toRow) {
  let current;

  async function load(list, after) {
    const page = await list.fetchPage(after);
    if (list !== current || list.after !== after) return null;
    $(rowsId)[after ? "append" : "replaceChildren"](...page.nodes.map(toRow));
    list.after = page.pageInfo.endCursor;
    show({ [moreId]: page.pageInfo.hasNextPage });
    return page;
  }

  on(moreId, "click", () => load(current, current.after));
  return {
    open: (fetchPage) => load((current = { fetchPage, after: null }), null),
    clear() {
      current = null;
      $(rowsId).replaceChildren();
      show({ [moreId]: false });
    },
  };
}
