// Elements. Strings enter the page only as text nodes, never as markup.

export const byId = (id) => document.getElementById(id);

export function element(tag, className, ...children) {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children);
  return made;
}

export function button(className, onClick, ...children) {
  const made = element("button", className, ...children);
  made.addEventListener("click", onClick);
  return made;
}

export function nameTag(text) {
  return Object.assign(element("span", "name", text), { title: text });
}

// `fill` keeps a button that looks the same, so what it acts on has to be part of its looks.
export function buttonFor(subject, className, onClick, ...children) {
  const made = button(className, () => onClick(subject), ...children);
  made.dataset.subject = JSON.stringify(subject);
  return made;
}

export const warning = (text) => element("p", "trouble", text);
export const remark = (text) => element("p", "soft", text);

// The daemon's sentences have commands in backticks.
export function sentence(className, text) {
  const parts = text.split("`").map((part, index) => (index % 2 ? element("code", "", part) : part));
  return element("p", className, ...parts);
}

// The `doubts` of an answer, if it has any.
export function doubtsOf({ doubts }) {
  if (!doubts?.length) return "";
  return element("div", "unsure", element("b", "", "In doubt"), ...doubts.map((text) => sentence("", text)));
}

// Leaves an unchanged part alone, so that focus, selection and scrolling survive an update.
export function fill(id, ...children) {
  const target = byId(id);
  const draft = target.cloneNode(false);
  draft.append(...children);
  if (!draft.isEqualNode(target)) target.replaceChildren(...draft.childNodes);
}
