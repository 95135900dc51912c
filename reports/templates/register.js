"use strict";
// Links the map, the risk matrix and the register. Users' text only ever goes in as text nodes.
(() => {
  const ROWS = 15, LISTED = 60, NAMED = 8, HIT_PIXELS = 12, MOST_ZOOM = 2000;
  const byId = (id) => document.getElementById(id);
  const data = JSON.parse(byId("data").textContent);
  const { pipes, nodes, valves, cuts } = data;
  const everyPipe = pipes.pipe.map((_, pipe) => pipe);
  const state = { colouring: "risk", chosen: null, cell: null, sort: null, falling: false, page: 0, rows: everyPipe };

  function make(tag, properties, ...children) {
    const element = Object.assign(document.createElement(tag), properties);
    element.append(...children);
    return element;
  }

  function rounded(value) {
    if (value !== 0 && Math.abs(value) < 1e-5) return value.toExponential(1);
    const digits = Math.abs(value) >= 100 ? { maximumFractionDigits: 0 } : { minimumSignificantDigits: value ? 3 : 1, maximumSignificantDigits: 3 };
    return value.toLocaleString("en-US", digits);
  }
  const whole = (value) => (value >= 1 ? Math.round(value).toLocaleString("en-US") : rounded(value));
  const counted = (count, noun) => `${whole(count)} ${noun}${whole(count) === "1" ? "" : "s"}`;
  const rowsOf = (segments, segment) => segments.flatMap((it, row) => (it === segment ? [row] : []));
  const bandTag = (band) => make("span", { className: `band ${band.replace(" ", "-")}` }, band);

  // The map. Its lines are read back from the drawing, which also has to stand without this script.
  const svg = byId("map"), layers = [...byId("pipes").children];
  const lines = everyPipe.map(() => ""), points = everyPipe.map(() => []);
  layers.map((layer) => layer.getAttribute("d")).join("").split("M").slice(1).forEach((line, place) => {
    lines[data.drawnOrder[place]] = `M${line}`;
    points[data.drawnOrder[place]] = line.split(" ").map(Number);
  });
  const [, , fullWidth, fullHeight] = svg.getAttribute("viewBox").split(" ").map(Number);
  const view = { x: fullWidth / 2, y: fullHeight / 2, zoom: 1 };
  const pathOf = (some) => some.map((pipe) => lines[pipe]).join("");
  const dots = (places) => places.filter(Boolean).map(([x, y]) => `M${x} ${y}h.01`).join("");

  function look(x, y, zoom) {
    view.zoom = Math.min(Math.max(zoom, 1), MOST_ZOOM);
    const width = fullWidth / view.zoom, height = fullHeight / view.zoom;
    view.x = Math.min(Math.max(x, 0), fullWidth);
    view.y = Math.min(Math.max(y, 0), fullHeight);
    svg.setAttribute("viewBox", `${view.x - width / 2} ${view.y - height / 2} ${width} ${height}`);
    svg.style.setProperty("--shrink", 1 / view.zoom);
  }
  const lookAtAll = () => look(fullWidth / 2, fullHeight / 2, 1);

  function lookAt(some) {
    const box = [Infinity, Infinity, -Infinity, -Infinity];
    for (const pipe of some) points[pipe].forEach((value, place) => {
      box[place % 2] = Math.min(box[place % 2], value);
      box[2 + (place % 2)] = Math.max(box[2 + (place % 2)], value);
    });
    if (box[0] > box[2]) return;
    const zoom = Math.min(0.4 * Math.min(fullWidth / (box[2] - box[0]), fullHeight / (box[3] - box[1])), Math.sqrt(everyPipe.length) / 4);
    if (zoom > 1.2) look((box[0] + box[2]) / 2, (box[1] + box[3]) / 2, zoom); else lookAtAll();
  }

  const onMap = (event) => new DOMPoint(event.clientX, event.clientY).matrixTransform(svg.getScreenCTM().inverse());

  function pipeAt(event) {
    const { x, y } = onMap(event);
    let best = null, least = (HIT_PIXELS / svg.getScreenCTM().a) ** 2;
    points.forEach((line, pipe) => {
      for (let i = 2; i < line.length; i += 2) {
        const dx = line[i] - line[i - 2], dy = line[i + 1] - line[i - 1], px = x - line[i - 2], py = y - line[i - 1];
        const along = Math.min(Math.max((px * dx + py * dy) / (dx * dx + dy * dy || 1), 0), 1);
        const distance = (px - along * dx) ** 2 + (py - along * dy) ** 2;
        if (distance < least) [best, least] = [pipe, distance];
      }
    });
    return best;
  }

  function colour() {
    const { title, shades, classes } = data.colourings[state.colouring];
    const groups = layers.map(() => []), kept = new Set(state.rows);
    for (const pipe of state.rows) groups[classes[pipe]].push(pipe);
    layers.forEach((layer, place) => {
      layer.setAttribute("d", pathOf(groups[place]));
      if (!shades[place]) return;
      layer.setAttribute("stroke", shades[place][1]);
      layer.setAttribute("stroke-width", shades[place][2]);
    });
    byId("filtered-out").setAttribute("d", pathOf(everyPipe.filter((pipe) => !kept.has(pipe))));
    const keys = shades.map(([label, background, width], place) => groups[place].length > 0 &&
      make("span", {}, make("i", { style: `height: ${width + 1}px; background: ${background}` }), `${label} (${whole(groups[place].length)})`));
    byId("legend").replaceChildren(make("b", {}, title), ...keys.filter(Boolean).reverse());
  }

  let press = null;
  svg.addEventListener("pointerdown", (event) => {
    press = { at: onMap(event), x: event.clientX, y: event.clientY, dragged: false };
    svg.setPointerCapture(event.pointerId);
  });
  svg.addEventListener("pointermove", (event) => {
    if (!press) {
      const pipe = pipeAt(event);
      svg.style.cursor = pipe === null ? "" : "pointer";
      svg.parentElement.title = pipe === null ? "" : `Pipe ${pipes.pipe[pipe]}`;
    } else if ((press.dragged ||= Math.hypot(event.clientX - press.x, event.clientY - press.y) > 4)) {
      const now = onMap(event);
      look(view.x + press.at.x - now.x, view.y + press.at.y - now.y, view.zoom);
    }
  });
  svg.addEventListener("pointerup", (event) => {
    if (press && !press.dragged) choose(pipeAt(event));
    press = null;
  });
  svg.addEventListener("pointercancel", () => (press = null));
  svg.addEventListener("wheel", (event) => {
    if (view.zoom === 1 && event.deltaY >= 0) return;  // the page goes on scrolling
    event.preventDefault();
    const at = onMap(event), zoom = Math.min(view.zoom * 2 ** Math.max(Math.min(-event.deltaY / 200, 1), -1), MOST_ZOOM);
    if (zoom <= 1) lookAtAll();
    else look(at.x + ((view.x - at.x) * view.zoom) / zoom, at.y + ((view.y - at.y) * view.zoom) / zoom, zoom);
  }, { passive: false });
  byId("zoom-in").onclick = () => look(view.x, view.y, view.zoom * 2);
  byId("zoom-out").onclick = () => (view.zoom > 2 ? look(view.x, view.y, view.zoom / 2) : lookAtAll());
  byId("zoom-all").onclick = lookAtAll;
  byId("colour-by").onchange = (event) => { state.colouring = event.target.value; colour(); };

  // What a repair of one pipe shuts off.
  const panel = byId("detail"), hint = [...panel.childNodes];

  function list(entries, count = entries.length) {
    const rest = count > entries.length ? [`and ${whole(count - entries.length)} more; “waterrisk shut-off” lists all`] : [];
    return make("ul", {}, ...[...entries, ...rest].map((text) => make("li", {}, text)));
  }

  function cutOffBy(pipe) {
    const dry = [], saved = [];
    for (const row of rowsOf(cuts.segment, pipes.segment[pipe])) {
      const hours = cuts.hours[row], into = hours < data.repairHours[pipe] * (1 - 1e-9) ? dry : saved;
      for (let node = cuts.start[row]; node < cuts.stop[row]; node++) into.push({ node, hours });
    }
    return [dry, saved];
  }

  function describe(pipe, members, closed, dry, saved) {
    const critical = new Map(nodes.critical);
    const total = (some, column) => some.reduce((sum, { node }) => sum + nodes[column][node], 0);
    dry.sort((a, b) => critical.has(b.node) - critical.has(a.node) || nodes.customers[b.node] - nodes.customers[a.node]);
    const who = dry.slice(0, LISTED).map(({ node, hours }) => make("span", {},
      make("b", {}, critical.has(node) ? `${critical.get(node)}, at ${nodes.name[node]}` : nodes.name[node]),
      `: ${counted(nodes.customers[node], "customer")}${nodes.zone[node] ? ` in ${nodes.zone[node]}` : ""}, ${hours ? `after ${rounded(hours)} h` : "at once"}`));
    const shortest = saved.reduce((least, { hours }) => Math.min(least, hours), Infinity);
    return [
      make("h3", {}, `Pipe ${pipes.pipe[pipe]} `, bandTag(pipes.risk_band[pipe])),
      make("p", {}, `Risk ${rounded((pipes.total_risk_m3_per_day ?? pipes.risk_m3_per_day)[pipe])} m³/day. ${rounded(pipes.breaks_per_year[pipe])} breaks a year, mended in ${rounded(data.repairHours[pipe])} h.`),
      make("h4", {}, make("i", { className: "key segment" }), `Segment ${pipes.segment[pipe]}: ${counted(members.length, "pipe")}`),
      make("p", {}, members.slice(0, NAMED).map((it) => pipes.pipe[it]).join(", ") + (members.length > NAMED ? ` and ${whole(members.length - NAMED)} more` : "")),
      make("h4", {}, make("i", { className: "key valve" }), "Valves to close"),
      closed.length ? list(closed.map((it) => valves.name[it]))
        : make("p", {}, data.hasValves ? "No valve bounds this segment." : "There is no valve data, so the pipe is taken as shut at both ends."),
      make("h4", {}, make("i", { className: "key dry" }), "Who goes dry"),
      make("p", {}, dry.length ? `${counted(total(dry, "customers"), "customer")} at ${counted(dry.length, "node")}, who use ${rounded(total(dry, "demand"))} m³ a day, if every valve closes.`
        : "Nobody, if every valve closes and nothing else is out."),
      dry.length ? list(who, dry.length) : "",
      saved.length ? make("p", {}, `Storage outlasts the mean repair for ${counted(total(saved, "customers"), "customer")} who are cut off: it holds ${rounded(shortest)} h or more.`) : "",
    ];
  }

  function choose(pipe, { fromList = false } = {}) {
    state.chosen = pipe;
    const segment = pipe === null ? null : pipes.segment[pipe];
    const members = rowsOf(pipes.segment, segment), closed = rowsOf(valves.segment, segment).map((row) => valves.valve[row]);
    const [dry, saved] = pipe === null ? [[], []] : cutOffBy(pipe);
    byId("chosen-segment").setAttribute("d", pathOf(members));
    byId("chosen-pipe").setAttribute("d", pipe === null ? "" : lines[pipe]);
    for (const id of ["valves", "valve-centres"]) byId(id).setAttribute("d", dots(closed.map((it) => valves.at[it])));
    byId("dry").setAttribute("d", dots(dry.map(({ node }) => nodes.at[node])));
    panel.replaceChildren(...(pipe === null ? hint : describe(pipe, members, closed, dry, saved)));
    panel.classList.toggle("filled", pipe !== null);
    panel.scrollTop = 0;
    if (state.rows.includes(pipe)) state.page = Math.floor(state.rows.indexOf(pipe) / ROWS);
    showRows();
    if (fromList) {
      lookAt(members);
      svg.closest("figure").scrollIntoView({ block: "nearest", behavior: "smooth" });
    }
  }

  // The register.
  const table = byId("register").querySelector("table"), heads = [...table.tHead.rows[0].cells];

  function cell({ name, isWhole }, pipe) {
    const value = pipes[name][pipe], isText = typeof value === "string";
    if (name === "risk_band") return make("td", { className: "text" }, bandTag(value));
    if (name === "pipe") return make("td", { className: "text" }, make("button", { className: "link" }, value));
    const plain = value === null || isText || name === "segment" || name === "installed";
    return make("td", { className: isText ? "text" : "" }, plain ? `${value ?? ""}` : (isWhole ? whole : rounded)(value));
  }

  function showRows() {
    const first = state.page * ROWS, shown = state.rows.slice(first, first + ROWS);
    table.tBodies[0].replaceChildren(...shown.map((pipe) => make("tr",
      { className: pipe === state.chosen ? "chosen" : "", onclick: () => choose(pipe, { fromList: true }) },
      ...data.columns.map((column) => cell(column, pipe)))));
    const filtered = state.rows.length < everyPipe.length ? `, filtered from ${whole(everyPipe.length)}` : "";
    byId("count").textContent = shown.length ? `${whole(first + 1)} to ${whole(first + shown.length)} of ${counted(state.rows.length, "pipe")}${filtered}` : "No pipe matches the filter";
    byId("earlier").disabled = first === 0;
    byId("later").disabled = first + ROWS >= state.rows.length;
    byId("clear").hidden = !filtered;
  }

  const collator = new Intl.Collator("en", { numeric: true });

  function select() {
    const words = byId("search").value.trim().toLowerCase(), band = byId("band").value, cell = state.cell?.dataset;
    const segment = Number(/^segment\s*(\d+)$/.exec(words)?.[1]);
    const matches = (pipe) => (segment ? pipes.segment[pipe] === segment
      : [pipes.pipe[pipe], pipes.material?.[pipe] ?? ""].some((text) => text.toLowerCase().includes(words)));
    state.rows = everyPipe.filter((pipe) => matches(pipe) && (!band || pipes.risk_band[pipe] === band) &&
      (!cell || (pipes.likelihood[pipe] === +cell.likelihood && pipes.consequence[pipe] === +cell.consequence)));
    if (state.sort) {
      const values = state.sort === "risk_band" ? everyPipe.map((it) => pipes.likelihood[it] + pipes.consequence[it]) : pipes[state.sort];
      const compare = typeof values[0] === "string" ? collator.compare : (a, b) => a - b;
      state.rows.sort((a, b) => (values[a] === null) - (values[b] === null) || (state.falling ? -1 : 1) * compare(values[a], values[b]));
    }
    state.page = 0;
    showRows();
    colour();
  }

  function pressCell(button) {
    state.cell?.setAttribute("aria-pressed", false);
    state.cell = button === state.cell ? null : button;
    state.cell?.setAttribute("aria-pressed", true);
    select();
  }

  heads.forEach((head, place) => {
    const { name } = data.columns[place];
    head.append(make("button", {}, ...head.childNodes));
    head.onclick = () => {
      state.falling = state.sort === name ? !state.falling : !["pipe", "segment", "material"].includes(name);
      state.sort = name;
      for (const other of heads) other.removeAttribute("aria-sort");
      head.setAttribute("aria-sort", state.falling ? "descending" : "ascending");
      select();
    };
  });
  byId("search").oninput = byId("band").onchange = select;
  byId("clear").onclick = () => { byId("search").value = byId("band").value = ""; pressCell(null); };
  byId("earlier").onclick = () => { state.page -= 1; showRows(); };
  byId("later").onclick = () => { state.page += 1; showRows(); };
  for (const button of document.querySelectorAll(".matrix button")) button.onclick = () => pressCell(button);
  for (const button of document.querySelectorAll("button[data-pipe]")) button.onclick = () => choose(pipes.pipe.indexOf(button.dataset.pipe), { fromList: true });
  document.body.classList.add("live");
  showRows();
})();
