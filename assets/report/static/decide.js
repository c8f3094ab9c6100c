// The command that accepts or rejects some days of a sector. It follows the zoom of the timeline.
"use strict";

(() => {
  const form = document.getElementById("decide");
  const { decision, first, last, note } = form.elements;
  const [command, button] = [form.querySelector("code"), form.querySelector("button")];
  const dayOf = (time) => stamp(time).slice(0, 10);

  // Double quotes where every shell takes them alike; else the rules of sh, or of PowerShell.
  function quoted(text) {
    if (/^[\w./:-]+$/.test(text)) return text;
    if (!/["$`!%“”„\n]|\\(\\|$)/.test(text)) return `"${text}"`;
    return `'${PAGE.windows ? text.replace(/['‘’‚‛]/g, "$&$&") : text.replaceAll("'", "'\\''")}'`;
  }

  function write() {
    last.min = first.value;
    const options = ["--from", first.value, "--to", last.value];
    if (note.value.trim()) options.push("--note", note.value.trim());
    options.push("--lake", PAGE.lake);
    const rest = PAGE.sector.startsWith("-") ? [...options, "--", PAGE.sector] : [PAGE.sector, ...options];
    command.textContent = ["caudal", decision.value, ...rest].map(quoted).join(" ");
    button.textContent = say("script.copy");
  }

  function choose(days) {
    if (!days) return;
    const end = TIMELINE.hours.at(-1)?.x.slice(0, 10) ?? days[1];
    [first.value, last.value] = days.map((day) => (day > end ? end : day));
    write();
  }

  form.addEventListener("input", write);
  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    getSelection().selectAllChildren(command);
    try {
      await navigator.clipboard.writeText(command.textContent);
      button.textContent = say("script.copied");
    } catch {
      button.textContent = say("script.copy_by_hand");
    }
  });
  addEventListener("hashchange", () => choose(daysInAddress()));
  TIMELINE.box.addEventListener("dragged", ({ detail: [from, to] }) => choose([dayOf(from), dayOf(to - 1)]));

  const latest = TIMELINE.hours.at(-1)?.x.slice(0, 10) ?? dayOf(Date.now());
  choose(daysInAddress() ?? [latest, latest]);
})();
