// Elements and wording. Strings enter the page only as text nodes, never as markup.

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

export const remark = (text) => element("p", "soft", text);

// Leaves an unchanged part alone, so that focus, selection and scrolling survive an update.
export function fill(id, ...children) {
  const target = byId(id);
  const draft = target.cloneNode(false);
  draft.append(...children);
  if (!draft.isEqualNode(target)) target.replaceChildren(...draft.childNodes);
}

export const whole = new Intl.NumberFormat("en").format;
export const brief = new Intl.NumberFormat("en", {
  notation: "compact",
  maximumSignificantDigits: 3,
}).format;

export const counted = (count, noun) => `${whole(count)} ${noun}${count === 1 ? "" : "s"}`;

// Only all reads as 100%, and only none as 0%.
export function percent(share) {
  if (share > 0.999 && share < 1) return ">99.9%";
  if (share > 0 && share < 0.001) return "<0.1%";
  return d3.format(".1~%")(share);
}

export function duration(seconds) {
  if (seconds < 120) return `${Math.round(seconds)} s`;
  if (seconds < 7200) return `${Math.round(seconds / 60)} min`;
  if (seconds < 172800) return `${Math.round(seconds / 3600)} h`;
  return `${Math.round(seconds / 86400)} days`;
}

// A replay may count its time from 0, which is no date.
export const isDate = (seconds) => seconds > 1e8 && seconds < 1e11;

// For a reader on another day, or in another zone.
export function fullMoment(seconds) {
  if (!isDate(seconds)) return moment(seconds);
  return d3.timeFormat("%Y-%m-%d %H:%M:%S %Z")(new Date(seconds * 1000));
}

export function moment(seconds) {
  if (!isDate(seconds)) return `t = ${whole(seconds)}`;
  const date = new Date(seconds * 1000);
  const today = date.toDateString() === new Date().toDateString();
  return d3.timeFormat(today ? "%H:%M:%S" : "%Y-%m-%d %H:%M:%S")(date);
}
