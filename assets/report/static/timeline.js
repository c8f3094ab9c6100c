// A sector's hours: its history from the page, and the open day, its news and the forecast from RECENT.
"use strict";

// The days that the address names, as `#2024-03-01..2024-03-04`, if it names any.
function daysInAddress() {
  const days = location.hash.match(/^#(\d{4}-\d\d-\d\d)\.\.(\d{4}-\d\d-\d\d)$/)?.slice(1);
  return days?.every((day) => Date.parse(day)) ? days : undefined;
}

const TIMELINE = (() => {
  const recent = new Map(globalThis.RECENT?.sectors).get(PAGE.sector) ?? {};
  const changes = globalThis.RECENT?.clock ?? [[0, 0]];
  const box = document.getElementById("timeline");

  const tags = (recent.tags ?? []).map(([text, tone]) => element("span", { className: `tag ${tone}` }, text));
  document.querySelector(".tags").prepend(...tags);

  function clock(hour) {
    const [, ahead] = changes.findLast(([from]) => from <= hour) ?? changes[0];
    return stamp(hour * HOUR + ahead * 60e3);
  }

  const scaled = (part, values) => values.map((value) => (value === null ? null : value / 10 ** part.decimals));

  function unpacked(part) {
    const [expected, estimates] = [scaled(part, part.expected), scaled(part, part.estimates).reverse()];
    const hours = scaled(part, part.observed).map((observed, place) => (
      { x: clock(part.start + place), observed, value: observed, expected: expected[place], status: "valid", why: "" }
    ));
    for (const [first, length, status, reason] of part.runs) {
      const why = reason ? PAGE.words[`reason.${reason}`] ?? reason : "";
      for (const hour of hours.slice(first, first + length)) {
        Object.assign(hour, { status, why });
        if (status === "rejected" || status === "missing") hour.value = estimates.pop();
      }
    }
    return hours;
  }

  const hours = [PAGE.history, recent.today].filter(Boolean).flatMap(unpacked);
  const isEstimate = (hour) => hour.status === "rejected" || hour.status === "missing";

  function marks(name, mark, colour, test, field) {
    const own = hours.filter((hour) => test(hour) && hour[field] !== null);
    const [x, y, notes] = ["x", field, "why"].map((each) => own.map((hour) => hour[each]));
    return { name: say(name), mark, colour, x, y, notes };
  }

  function forecastSeries(forecast) {
    if (!forecast) return [];
    const [y, low, high] = [forecast.value, forecast.p10, forecast.p90].map((each) => scaled(forecast, each));
    const x = y.map((_, place) => clock(forecast.start + place));
    return [
      { name: say("series.forecast"), mark: "dashed", colour: "green", x, y },
      { name: say("series.band"), mark: "band", colour: "green", x, y: high, low },
    ];
  }

  const events = [...PAGE.events, ...(recent.events ?? [])]
    .map((event) => ({ ...event, from: [clock(event.start), hours[0]?.x ?? ""].sort()[1] }))
    .sort((a, b) => a.start - b.start);
  const series = [
    { name: say("series.expected"), mark: "dotted", colour: "grey", y: hours.map((hour) => hour.expected) },
    {
      name: say("series.reading"), mark: "line", colour: "blue",
      y: hours.map((hour) => (isEstimate(hour) ? null : hour.observed)),
      notes: hours.map((hour) => (hour.status === "accepted" ? "" : hour.why)),
    },
    { ...marks("series.rejected", "crosses", "red", (hour) => hour.status === "rejected", "observed"), wild: true },
    marks("series.filled", "rings", "orange", isEstimate, "value"),
    marks("series.accepted", "dots", "ink", (hour) => hour.status === "accepted", "observed"),
    ...forecastSeries(recent.forecast),
    {
      name: say("series.event"), mark: "flags", colour: "purple",
      x: events.map((event) => event.from), y: events.map(() => 0.975),
      notes: events.map((event) => `${event.name}, ${event.size}`),
    },
  ].filter((each) => each.y.some((value) => value !== null));

  // A burst or an outage is shaded from top to bottom, and what lasts for weeks is a ribbon on top.
  const shapes = events.map((event) => ({
    type: "rect", layer: "below", line: { width: 0 }, fillcolor: colour("purple"), opacity: event.brief ? 0.22 : 0.45,
    x0: event.from, x1: clock(event.end), yref: "paper", y0: event.brief ? 0 : 0.96, y1: event.brief ? 1 : 0.99,
  }));

  if (!series.length) {
    box.parentElement.hidden = true;
    box.dataset.drawn = "";
    return { box, hours };
  }
  const chart = new Zoomable(box, {
    axis: "time", x: hours.map((hour) => hour.x), unit: "L/s", series, shapes, from_zero: true,
    spans: [3, 14, 30, 91], opens_on: 14, present: timeOf(hours.at(-1).x),
  });

  function followAddress() {
    const days = daysInAddress();
    if (!days) return chart.draw();
    box.parentElement.scrollIntoView({ block: "nearest" });
    return chart.show(timeOf(days[0]) - 2 * DAY, timeOf(days[1]) + 3 * DAY);
  }

  addEventListener("hashchange", followAddress);
  // A second click on the same link changes no address.
  addEventListener("click", (event) => event.target.href === location.href && followAddress());
  keepDrawn(followAddress);
  return { box, hours };
})();
