// The map of sectors by days. assets/report/network/sectors.py writes its data.
"use strict";

(() => {
  const map = document.querySelector("#quality-map .map");
  const search = document.querySelector("#quality-map input");
  const { days, sectors } = PAGE.quality;
  const FIRST_ROWS = 20;
  // A day with this many bad hours is in the dark shade.
  const MANY = 6;
  let limit = FIRST_ROWS;

  function dayName(day) {
    const [, month, date] = day.split("-").map(Number);
    return `${date} ${PAGE.words["locale.short_months"][month - 1]}`;
  }

  function shade(rejected, missing, pending) {
    if (!rejected && !missing) return pending ? "pending" : "good";
    return (rejected + missing >= MANY ? "" : "some-") + (rejected >= missing ? "rejected" : "missing");
  }

  function strip([name, link, ...letters]) {
    const cells = days.map((day, place) => {
      const [hours, rejected, missing, pending] = letters.map((each) => each.charCodeAt(place) - 97);
      if (!hours) return element("span");
      const title = say("script.quality", { name, day: dayName(day), hours, rejected, missing });
      const className = shade(rejected, missing, pending);
      return element("a", { className, title, href: `${link}#${day}..${day}`, tabIndex: -1 });
    });
    return [element("a", { href: link, title: name }, name), element("div", {}, ...cells)];
  }

  function mondays() {
    const labels = days.flatMap((day, place) => {
      if (new Date(day).getUTCDay() !== 1 || place > days.length - 4) return [];
      const label = element("span", {}, dayName(day));
      label.style.gridArea = `1 / ${place + 1}`;
      return [label];
    });
    const row = element("div", { className: "dates" }, ...labels);
    row.style.gridTemplateColumns = `repeat(${days.length}, minmax(0, 1fr))`;
    return [element("span"), row];
  }

  function show(upTo = limit) {
    limit = upTo;
    const matches = matcher(search.value);
    const found = sectors.filter(([name]) => matches(name));
    const shown = found.slice(0, limit);
    map.replaceChildren(...mondays(), ...shown.flatMap(strip));
    fillPager(document.querySelector("#quality-map .pager"), shown.length, found.length, show);
  }

  search.hidden = sectors.length <= FIRST_ROWS;
  search.addEventListener("input", () => show());
  show();
})();
