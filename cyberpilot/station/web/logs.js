// Past flights.

import { byId, make } from "./dom.js";

export async function listLogs() {
  const remark = (text) => make("li", { className: "faint" }, text);
  try {
    const response = await fetch("logs");
    if (!response.ok) return byId("logs").replaceChildren(remark(`Not listed: ${await response.text()}.`));
    const { logs, left_out } = await response.json();
    byId("logs").replaceChildren(...logs.map(row), ...(left_out ? [remark(`And ${left_out} older.`)] : []));
  } catch {
    byId("logs").replaceChildren(remark("The station does not answer."));
  }
}

function row({ name, size_bytes, modified_s }) {
  const path = name.split("/").map(encodeURIComponent).join("/");
  const when = new Date(1000 * modified_s).toLocaleString([], { dateStyle: "medium", timeStyle: "short" });
  const size = size_bytes < 1e6 ? `${Math.ceil(size_bytes / 1e3)} kB` : `${(size_bytes / 1e6).toFixed(1)} MB`;
  return make(
    "li",
    {},
    make("b", {}, name),
    make("span", { className: "faint" }, `${when} · ${size}`),
    make("a", { href: `reports/${path}`, target: "_blank" }, "Report"),
    // Without `download`, a browser takes it for leaving the page, and may drop the live line.
    make("a", { href: `logs/${path}`, download: "" }, "Download"),
  );
}
