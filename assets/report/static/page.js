// What every page's scripts share: its data, its words, and lists that grow on demand.
"use strict";

const PAGE = JSON.parse(document.getElementById("data").textContent);
const HOUR = 3600e3;
const DAY = 24 * HOUR;

function say(key, values = {}) {
  return PAGE.words[key].replace(/\{(\w+)\}/g, (_, name) => values[name]);
}

function wholeNumber(count) {
  return String(count).replace(/\B(?=(\d{3})+$)/g, PAGE.words["locale.thousands"]);
}

// Text goes in as text, never as markup.
function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

// Whether a text has all the words of a search, whatever their case and accents.
function matcher(search) {
  const plain = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();
  const words = plain(search).split(/\s+/);
  return (text) => {
    const searched = plain(text);
    return words.every((word) => searched.includes(word));
  };
}

// Says how much of a list is shown, and offers more.
function fillPager(pager, shown, total, showUpTo) {
  const step = Math.min(total - shown, 100);
  pager.replaceChildren();
  if (!total) pager.append(say("script.no_match"));
  if (step > 0) {
    const more = say("script.more", { count: step });
    pager.append(
      element("button", { type: "button", onclick: () => showUpTo(shown + step) }, more),
      say("script.shown", { shown: wholeNumber(shown), total: wholeNumber(total) }),
    );
  }
}

// Only the reader's clock can tell that nothing has been written for days.
function showFreshness() {
  const freshness = PAGE.freshness ?? globalThis.RECENT?.freshness;
  if (!freshness) return;
  if (!PAGE.freshness) document.querySelector(".subtitle").append(element("span", {}, freshness.text));
  const hours = Math.floor(Date.now() / HOUR - freshness.hour);
  if (hours <= freshness.stale_after) return;
  const age = hours < 48 ? `${hours} h` : say("script.days", { count: wholeNumber(Math.floor(hours / 24)) });
  const warning = element("span", { className: "tag warning", id: "stale" }, say("script.stale", { age }));
  document.querySelector(".tags").append(warning);
}

showFreshness();
