import { query, send, stream } from "../api.js";
import { exampleTabs } from "./examples.js";

const { React, ReactDOM, GraphiQL } = globalThis;

/** Just after a change of tab, GraphiQL still names the other tab's operation. */
function definitionToRun({ query, operationName }) {
  const { parse, getOperationAST } = GraphiQL.GraphQL;
  try {
    const parsed = parse(query);
    return getOperationAST(parsed) ?? getOperationAST(parsed, operationName);
  } catch {
    return null;
  }
}

// The credential is added in api.js, unless the Headers editor names another.
function fetcher(asked, { headers } = {}) {
  const definition = definitionToRun(asked);
  const operation = definition ? { ...asked, operationName: definition.name?.value } : asked;
  if (definition?.operation !== "subscription") return send(operation, { headers });
  return {
    subscribe(observer) {
      const stop = new AbortController();
      relay(stream(operation, { headers, signal: stop.signal }), observer, stop.signal);
      return { unsubscribe: () => stop.abort() };
    },
  };
}

async function relay(results, observer, signal) {
  try {
    for await (const result of results) observer.next(result);
    if (!signal.aborted) observer.complete();
  } catch (error) {
    observer.error(error);
  }
}

/** What the examples need to know. Without a credential, they open with blanks. */
async function lookUpVariables() {
  const text = "{ organization { id jobs(first: 1) { nodes { id } } customFields { key type } } }";
  const { organization } = await query(text).catch(() => ({}));
  return {
    organizationId: organization?.id ?? "",
    jobId: organization?.jobs.nodes[0]?.id ?? "",
    customFields: organization?.customFields ?? [],
  };
}

const isStyled = [...document.querySelectorAll("link[integrity]")].every((link) => link.sheet);

if (GraphiQL && isStyled) {
  const link = React.createElement("a", { href: "import" }, "Import page");
  const props = {
    fetcher,
    defaultTabs: exampleTabs(await lookUpVariables()),
    defaultEditorToolsVisibility: "variables",
    // Its history holds variables and headers, so passwords and keys: they end with the tab.
    storage: sessionStorage,
  };
  ReactDOM.createRoot(document.getElementById("graphiql")).render(
    React.createElement(GraphiQL, props, React.createElement(GraphiQL.Logo, null, link)),
  );
} else {
  document.getElementById("loading").hidden = true;
  document.getElementById("unavailable").hidden = false;
}
