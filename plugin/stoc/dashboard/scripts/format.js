// Numbers as words. Like the text around them, they are in English.

const formatter = (options) => new Intl.NumberFormat("en", options).format;

export const whole = formatter({ maximumFractionDigits: 0 });
export const brief = formatter({ notation: "compact", maximumSignificantDigits: 3 });
export const decimal = formatter({ minimumFractionDigits: 2, maximumFractionDigits: 2 });

const wholePercent = formatter({ style: "percent" });

/** Rounding never turns some into none, or most into all. */
export function percent(share) {
  if (share > 0 && share < 0.005) return "<1%";
  return share >= 0.995 && share < 1 ? ">99%" : wholePercent(share);
}

export const roughly = (figure, isEstimate) => (isEstimate ? `≈${figure}` : figure);

export const counted = (count, one, many = `${one}s`) =>
  `${whole(count)} ${count === 1 ? one : many}`;

const isToday = (text) => new Date(text).toDateString() === new Date().toDateString();

export const moment = (text) =>
  isToday(text) ? new Date(text).toLocaleTimeString() : new Date(text).toLocaleDateString();

/** For within a sentence. */
export const when = (text) => `${isToday(text) ? "at" : "on"} ${moment(text)}`;
