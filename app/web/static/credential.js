// The API key or session token of this tab. It is kept until the tab closes, and never in a URL.

const KEY = "rollbook:credential";

export const credential = {
  get: () => sessionStorage.getItem(KEY),
  set: (secret) => sessionStorage.setItem(KEY, secret),
  /** Also forgets whatever else the pages kept, which belonged to that credential. */
  forget: () => sessionStorage.clear(),
};

/** Browsers send no fragment to a server, so `#token=…` is safe in a link. */
function takeFromFragment() {
  const secret = new URLSearchParams(location.hash.slice(1)).get("token");
  if (secret === null) return false;
  history.replaceState(null, "", location.pathname + location.search);
  if (secret !== credential.get()) credential.forget();
  if (isWellFormed(secret)) credential.set(secret);
  return true;
}

/** Whether a header can carry it. */
export function isWellFormed(secret) {
  return /^[!-~]+$/.test(secret);
}

takeFromFragment();
addEventListener("hashchange", () => takeFromFragment() && location.reload());
