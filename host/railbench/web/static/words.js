// The page's words, in the language that the server chose.

const words = JSON.parse(document.getElementById("words").textContent);

export const language = document.documentElement.lang;

/** The word with its {blanks} filled. One that is not defined shows as its key. */
export function t(key, blanks = {}) {
  return (words[key] ?? key).replace(/\{(\w+)\}/g, (_, name) => blanks[name]);
}

const timeOfDay = new Intl.DateTimeFormat(language, { timeStyle: "medium", hourCycle: "h23" });

export const clock = (timeMs) => timeOfDay.format(timeMs);

const date = new Intl.DateTimeFormat(language, { dateStyle: "medium" });

/** The time of day, after its date unless that is today. */
export function moment(timeMs) {
  const day = date.format(timeMs);
  return day === date.format(Date.now()) ? clock(timeMs) : `${day} ${clock(timeMs)}`;
}

/** For a name that comes from the equipment: its word if it has one, and else the name itself. */
export const named = (prefix, name) => words[`${prefix}_${name}`] ?? name;
