// The page is whole without this script, which adds the filter and keeps the figures fresh.
"use strict";

const refreshEvery = 5000;
const filter = document.getElementById("filter");
// Whether each tenant is unfolded, where the reader has chosen.
const unfolded = new Map();

function arrange() {
  const wanted = filter.value.trim().toLowerCase();
  const tenants = [...document.querySelectorAll(".tenant")];
  for (const tenant of tenants) {
    const searched = [...tenant.querySelectorAll(".name, .state, code")];
    tenant.hidden = !searched.some((part) => part.textContent.toLowerCase().includes(wanted));
    tenant.open = unfolded.get(tenant.id) ?? tenant.open;
  }
  document.getElementById("nothing").hidden = tenants.some((tenant) => !tenant.hidden);
}

async function refresh() {
  const response = await fetch(location.href, { signal: AbortSignal.timeout(2 * refreshEvery) });
  if (!response.ok) throw new Error(response.statusText);
  const page = new DOMParser().parseFromString(await response.text(), "text/html");
  const focused = document.activeElement.closest(".tenant")?.id;
  const scrolled = document.querySelector(".tenants").scrollLeft;
  document.querySelector("main").replaceWith(page.querySelector("main"));
  arrange();
  document.querySelector(".tenants").scrollLeft = scrolled;
  document.getElementById(focused)?.querySelector("summary").focus({ preventScroll: true });
}

async function keepFresh() {
  // A refresh would take away a request id that is being copied.
  if (!document.hidden && getSelection().isCollapsed) {
    document.getElementById("stale").hidden = await refresh().then(() => true, () => false);
  }
  setTimeout(keepFresh, refreshEvery);
}

filter.addEventListener("input", arrange);
document.addEventListener("click", (event) => {
  const tenant = event.target.closest("summary")?.parentElement;
  if (tenant) unfolded.set(tenant.id, !tenant.open);
});
arrange();
setTimeout(keepFresh, refreshEvery);
