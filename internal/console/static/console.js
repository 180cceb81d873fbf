// @ts-check
// Every link works without this script. It swaps in parts that the server has
// rendered, so that the tree keeps its place, and adds the tree's keys.

const refreshMilliseconds = 1000;

/** @type {(selector: string, within?: ParentNode) => HTMLElement[]} */
const all = (selector, within = document) => /** @type {HTMLElement[]} */ ([...within.querySelectorAll(selector)]);

/** @type {(event: Event, selector: string) => HTMLAnchorElement | null} */
const linkAt = (event, selector) => (event.target instanceof Element ? event.target.closest(selector) : null);

/** @param {string} text empty when all is well */
function report(text) {
  const [trouble] = all("#trouble");
  trouble.textContent = text;
  trouble.hidden = !text;
}

/**
 * Fetches part of a page. On a failure it says so on the page and returns nothing.
 * @param {string} address
 * @param {"list" | "detail" | ""} part
 * @returns {Promise<{content: DocumentFragment, title: string} | undefined>}
 */
async function load(address, part) {
  try {
    const response = await fetch(address, { headers: { "Console-Part": part } });
    if (response.redirected) {
      location.reload(); // the login has ended
      return;
    }
    const template = document.createElement("template");
    template.innerHTML = await response.text();
    if (!response.ok) {
      report(all(".card .problem", template.content)[0]?.textContent ?? response.statusText);
      return;
    }
    report("");
    return { content: template.content, title: decodeURIComponent(response.headers.get("Console-Title") ?? "") };
  } catch {
    report("The server does not answer.");
  }
}

let selections = 0;
let shownQuery = location.search;

/** @param {HTMLAnchorElement} link */
async function select(link) {
  const mine = ++selections;
  const part = await load(link.href, "detail");
  if (!part || mine !== selections) return;
  const [detail] = all("#detail");
  detail.replaceChildren(part.content);
  detail.scrollTop = 0;
  history.pushState(null, "", link.href);
  shownQuery = location.search;
  document.title = `${part.title} · vauthz`;
  for (const row of all("[data-detail]")) row.ariaCurrent = String(row.getAttribute("href") === link.getAttribute("href"));

  // The next question, and the way back from a search, keep the selection.
  const chosen = new URL(link.href);
  for (const input of all("input[name=entity]")) input.setAttribute("value", chosen.searchParams.get("entity") ?? "");
  chosen.searchParams.delete("q");
  for (const back of all("[data-tree]")) back.setAttribute("href", chosen.href);
}

/** @type {(item: HTMLElement, open: boolean) => Promise<void>} */
async function expand(item, open) {
  const group = item.nextElementSibling;
  if (!group || !item.dataset.children) return;
  if (open && group.childElementCount === 0) {
    const part = await load(item.dataset.children, "");
    if (!part) return;
    group.replaceChildren(part.content);
  }
  item.ariaExpanded = String(open);
  tabStopAt(item);
}

/** @param {HTMLElement} item the row that stands for siblings not shown yet */
async function showMore(item) {
  const part = await load(item.dataset.more ?? "", "");
  if (!part || !item.isConnected) return;
  const [first] = all("[role=treeitem]", part.content);
  item.parentElement?.replaceWith(part.content);
  first?.focus();
}

/** @param {HTMLElement | undefined} item the one row of the tree that Tab stops at */
function tabStopAt(item) {
  for (const other of all("[role=treeitem]")) other.tabIndex = other === item ? 0 : -1;
}

/** @type {(item: HTMLElement, key: string) => boolean} */
function moveInTree(item, key) {
  const rows = all("[role=treeitem]").filter((row) => row.offsetParent);
  const at = rows.indexOf(item);
  const parent = item.closest("[role=group]")?.previousElementSibling;
  /** @type {Record<string, () => void>} */
  const moves = {
    ArrowDown: () => rows[at + 1]?.focus(),
    ArrowUp: () => rows[at - 1]?.focus(),
    Home: () => rows[0].focus(),
    End: () => rows[rows.length - 1].focus(),
    ArrowRight: () => (item.ariaExpanded === "true" ? rows[at + 1]?.focus() : expand(item, true)),
    ArrowLeft: () => (item.ariaExpanded === "true" ? expand(item, false) : parent instanceof HTMLElement && parent.focus()),
  };
  moves[key]?.();
  return key in moves;
}

/** Replaces the list of checks if it has changed, and keeps the focus on the same link. */
async function refreshFeed() {
  const live = () => all("#live:checked").length > 0 && !document.hidden;
  const address = location.href;
  const part = live() ? await load(address, "list") : undefined;
  const [shown] = all("#feed");
  const fresh = part?.content.firstElementChild;
  if (fresh && !fresh.isEqualNode(shown) && address === location.href && live()) {
    const focused = document.activeElement?.closest("#feed a")?.getAttribute("href");
    shown.replaceWith(fresh);
    all("#feed a").find((link) => link.getAttribute("href") === focused)?.focus({ preventScroll: true });
  }
  setTimeout(refreshFeed, refreshMilliseconds);
}

document.addEventListener("click", (event) => {
  const link = linkAt(event, "[data-detail], [data-more]");
  if (!link || event.ctrlKey || event.metaKey || event.shiftKey || event.altKey) return;
  event.preventDefault();
  if (link.dataset.more) showMore(link);
  else if (link.dataset.children && linkAt(event, ".twist")) expand(link, link.ariaExpanded !== "true");
  else select(link).then(() => expand(link, true));
});

document.addEventListener("keydown", (event) => {
  if (event.ctrlKey || event.metaKey || event.altKey) return;
  const item = linkAt(event, "[role=treeitem]");
  const [search] = all("input[type=search]");
  if (event.key === "/" && search instanceof HTMLInputElement && !linkAt(event, "input, select")) {
    search.focus();
    search.select();
  } else if (!item || !moveInTree(item, event.key)) {
    return;
  }
  event.preventDefault();
});

document.addEventListener("focusin", (event) => {
  const item = linkAt(event, "[role=treeitem]");
  if (item) tabStopAt(item);
});

window.addEventListener("popstate", () => {
  if (location.search !== shownQuery) location.reload();
});

const [current] = all(".row[aria-current=true]");
current?.scrollIntoView({ block: "nearest" });
tabStopAt(current ?? all("[role=treeitem]")[0]);
if (all("#feed").length > 0) setTimeout(refreshFeed, refreshMilliseconds);
