// Numbers, lengths of time and moments in words.

const YEAR = 365.25 * 86400;

export const whole = new Intl.NumberFormat("en").format;
export const brief = new Intl.NumberFormat("en", {
  notation: "compact",
  maximumSignificantDigits: 3,
}).format;

export const weighed = (weight) => `weight ${whole(weight)}`;
export const counted = (count, noun) => `${whole(count)} ${noun}${count === 1 ? "" : "s"}`;

// Only all reads as 100%, and only none as 0%.
export function percent(share) {
  if (share > 0.999 && share < 1) return ">99.9%";
  if (share > 0 && share < 0.001) return "<0.1%";
  return d3.format(".1~%")(share);
}

// Likewise, with the digits that tell 99.9% from 99.99%.
export function nines(share) {
  if (share === 0 || share === 1) return percent(share);
  return d3.format(".3%")(Math.min(Math.max(share, 1e-5), 1 - 1e-5));
}

export function duration(seconds) {
  if (seconds >= 2 * YEAR) return `${Math.floor(seconds / YEAR)} years`;
  if (seconds < 120) return `${Math.round(Math.max(seconds, 0))} s`;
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

// For a file: in UTC, as the commands write it.
export function isoMoment(seconds) {
  return isDate(seconds) ? d3.utcFormat("%Y-%m-%dT%H:%M:%SZ")(new Date(seconds * 1000)) : seconds;
}
