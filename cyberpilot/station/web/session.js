// The token, and the requests that need it.

const KEY = "cyberpilot-token";
const PATIENCE_MS = 5000;

let token = "";

// Some browsers refuse storage. The token then lasts until the page is loaded again.
function remember() {
  try {
    if (token) sessionStorage.setItem(KEY, token);
    token = sessionStorage.getItem(KEY) ?? "";
  } catch {}
}

export function setToken(tokenOrLink) {
  token = tokenOrLink.trim().replace(/^.*#token=/, "").replace(/[^\w-]/g, "");
  remember();
}

// Takes it out of the address bar, where a screenshot or a shared link would give it away.
export function takeTokenFromLink() {
  if (!location.hash.startsWith("#token=")) return remember();
  setToken(location.hash);
  history.replaceState(null, "", location.pathname);
}

export const hasToken = () => token !== "";

export function post(path, body = {}) {
  return fetch(path, {
    method: "POST",
    headers: { Authorization: `Bearer ${token}`, "Content-Type": "application/json" },
    body: JSON.stringify(body),
    signal: AbortSignal.timeout?.(PATIENCE_MS),
  });
}
