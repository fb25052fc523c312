// The page's words, in the language that the server chose.

const words = JSON.parse(document.getElementById("words").textContent);

export const language = document.documentElement.lang;

/** The word with its {blanks} filled. One that is not defined shows as its key. */
export function t(key, blanks = {}) {
  return (words[key] ?? key).replace(/\{(\w+)\}/g, (_, name) => blanks[name]);
}

const timeOfDay = new Intl.DateTimeFormat(language, { timeStyle: "medium", hourCycle: "h23" });

export const clock = (timeMs) => timeOfDay.format(timeMs);
