// Links the map, the risk matrix and the register. Users' text only ever goes in as text nodes.
(() => {
  const ROWS = 15, LISTED = 60, NAMED = 8, HIT_PIXELS = 12, NODE_PIXELS = 8, MOST_ZOOM = 2000, NUMBERED = 5;
  const byId = (id) => document.getElementById(id);
  const data = JSON.parse(byId("data").textContent);
  const { pipes, nodes, valves, cuts, order, others, routes, causes, totals } = data;  // only an excerpt has `totals`
  const critical = new Map(nodes.critical), isServed = (node) => nodes.served[node] === "1";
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
  for (const line of others.line) {  // pumps and valves are numbered after the pipes
    lines.push(line);
    points.push(line ? line.slice(1).split(" ").map(Number) : []);
  }
  const { view, look, lookAtAll, onMap, fullWidth, fullHeight } = movableMap(svg, MOST_ZOOM, { onClick, onHover });
  const pathOf = (some) => some.map((pipe) => lines[pipe]).join("");
  const dots = (places) => places.filter(Boolean).map(([x, y]) => `M${x} ${y}h.01`).join("");

  function lookAt(some, fill = 0.4) {
    const box = [Infinity, Infinity, -Infinity, -Infinity];
    for (const pipe of some) points[pipe].forEach((value, place) => {
      box[place % 2] = Math.min(box[place % 2], value);
      box[2 + (place % 2)] = Math.max(box[2 + (place % 2)], value);
    });
    if (box[0] > box[2]) return;
    const zoom = Math.min(fill * Math.min(fullWidth / (box[2] - box[0]), fullHeight / (box[3] - box[1])), Math.sqrt(everyPipe.length) / 4);
    if (zoom > 1.2) look((box[0] + box[2]) / 2, (box[1] + box[3]) / 2, zoom); else lookAtAll();
  }

  function pipeAt(event) {
    const { x, y } = onMap(event);
    let best = null, least = (HIT_PIXELS / svg.getScreenCTM().a) ** 2;
    everyPipe.forEach((pipe) => {
      const line = points[pipe];
      for (let i = 2; i < line.length; i += 2) {
        const dx = line[i] - line[i - 2], dy = line[i + 1] - line[i - 1], px = x - line[i - 2], py = y - line[i - 1];
        const along = Math.min(Math.max((px * dx + py * dy) / (dx * dx + dy * dy || 1), 0), 1);
        const distance = (px - along * dx) ** 2 + (py - along * dy) ** 2;
        if (distance < least) [best, least] = [pipe, distance];
      }
    });
    return best;
  }

  // What the pointer is on. A node must leave the middle of a short pipe to that pipe, unless the node is marked.
  function thingAt(event) {
    const { x, y } = onMap(event), pipe = pipeAt(event), showsNodes = data.colourings[state.colouring].nodeClasses;
    const reach = NODE_PIXELS / svg.getScreenCTM().a, line = points[pipe];
    const near = line ? Math.min(reach, Math.hypot(line[0] - line.at(-2), line[1] - line.at(-1)) / 4) : reach;
    let node = null, least = Infinity;
    nodes.at.forEach((at, row) => {
      if (!at || Math.abs(at[0] - x) > reach) return;
      const distance = Math.hypot(at[0] - x, at[1] - y), isMarked = critical.has(row) || nodes.kind[row] !== "j";
      const rank = distance - (critical.has(row) ? reach / 2 : 0);
      if (distance < (isMarked || (showsNodes && isServed(row)) ? reach : near) && rank < least) [node, least] = [row, rank];
    });
    return { node, pipe };
  }

  function colour() {
    const { title, shades, classes, nodeClasses } = data.colourings[state.colouring];
    const groups = layers.map(() => []), kept = new Set(state.rows);
    for (const pipe of state.rows) groups[classes[pipe]].push(pipe);
    layers.forEach((layer, place) => {
      layer.setAttribute("d", pathOf(groups[place]));
      if (!shades[place]) return;
      layer.setAttribute("stroke", shades[place][1]);
      layer.setAttribute("stroke-width", shades[place][2]);
    });
    byId("filtered-out").setAttribute("d", pathOf(everyPipe.filter((pipe) => !kept.has(pipe))));
    const ofNodes = layers.map((_, place) => (nodeClasses ? nodes.at.filter((_, node) => +nodeClasses[node] === place + 1) : []));
    [...byId("node-classes").children].forEach((layer, place) => {
      layer.setAttribute("d", dots(ofNodes[place]));
      layer.setAttribute("stroke", shades[place]?.[1] ?? "none");
      layer.setAttribute("stroke-width", 2.2 * (shades[place]?.[2] ?? 0));
    });
    const counts = (nodeClasses ? ofNodes : groups).map((it) => it.length);
    const keys = shades.map(([label, background, width], place) => counts[place] > 0 &&
      make("span", {}, make("i", { style: `height: ${width + 1}px; background: ${background}` }), `${label} (${nodeClasses ? counted(counts[place], "node") : whole(counts[place])})`));
    byId("legend").replaceChildren(make("b", {}, title), ...keys.filter(Boolean).reverse());
  }

  function onHover(event) {
    const { node, pipe } = thingAt(event);
    svg.style.cursor = (node ?? pipe) === null ? "" : "pointer";
    svg.parentElement.title = node !== null ? nodeTitle(node) : pipe === null ? "" : `Pipe ${pipes.pipe[pipe]}`;
  }

  function onClick(event) {
    const { node, pipe } = thingAt(event);
    if (node === null) choose(pipe); else chooseNode(node);
  }

  byId("colour-by").onchange = (event) => { state.colouring = event.target.value; colour(); };

  // What a repair of one pipe shuts off.
  const panel = byId("detail"), hint = [...panel.childNodes];

  function list(entries, count = entries.length) {
    const rest = count > entries.length ? [`${entries.length ? `and ${whole(count - entries.length)} more` : "None of them is in this page"}; “waterrisk shut-off” lists all`] : [];
    return make("ul", {}, ...[...entries, ...rest].map((text) => make("li", {}, text)));
  }

  const sizeOf = (pipe, members) => totals?.segmentPipes[pipe] ?? members.length;

  function cutOffBy(pipe) {
    const dry = Object.assign([], { rows: [] }), saved = Object.assign([], { rows: [] });
    for (const row of rowsOf(cuts.segment, pipes.segment[pipe])) {
      const hours = cuts.hours[row], into = hours < data.repairHours[pipe] * (1 - 1e-9) ? dry : saved;
      if (totals?.nodes[row]) into.rows.push(row);
      for (const node of order.slice(cuts.start[row], cuts.stop[row])) if (isServed(node)) into.push({ node, hours });
    }
    return [dry, saved];
  }

  function describe(pipe, members, closed, dry, saved) {
    const total = (some, column) => (totals ? some.rows.reduce((sum, row) => sum + totals[column][row], 0)
      : some.reduce((sum, { node }) => sum + (column === "nodes" ? 1 : nodes[column][node]), 0));
    const dryCount = total(dry, "nodes"), size = sizeOf(pipe, members), named = members.slice(0, NAMED);
    dry.sort((a, b) => critical.has(b.node) - critical.has(a.node) || nodes.customers[b.node] - nodes.customers[a.node]);
    const who = dry.slice(0, LISTED).map(({ node, hours }) => make("span", {},
      make("b", {}, nodeLink(node, critical.has(node) ? `${critical.get(node)}, at ${nodes.name[node]}` : nodes.name[node])),
      `: ${counted(nodes.customers[node], "customer")}${nodes.zone[node] ? ` in ${nodes.zone[node]}` : ""}, ${hours ? `after ${rounded(hours)} h` : "at once"}`));
    const shortest = [...saved.map(({ hours }) => hours), ...saved.rows.map((row) => cuts.hours[row])].reduce((a, b) => Math.min(a, b), Infinity);
    return [
      make("h3", {}, `Pipe ${pipes.pipe[pipe]} `, bandTag(pipes.risk_band[pipe])),
      make("p", {}, `Risk ${rounded((pipes.total_risk_m3_per_day ?? pipes.risk_m3_per_day)[pipe])} m³/day${pipes.risk_cost_per_year ? `, and ${whole(pipes.risk_cost_per_year[pipe])} a year in money` : ""}. ${rounded(pipes.breaks_per_year[pipe])} breaks a year, mended in ${rounded(data.repairHours[pipe])} h.`),
      make("h4", {}, make("i", { className: "key segment" }), `Segment ${pipes.segment[pipe]}: ${counted(size, "pipe")}`),
      make("p", {}, named.map((it) => pipes.pipe[it]).join(", ") + (size > named.length ? ` and ${whole(size - named.length)} more` : "")),
      make("h4", {}, make("i", { className: "key valve" }), "Valves to close"),
      closed.length ? list(closed.map((it) => valves.name[it]))
        : make("p", {}, data.hasValves ? "No valve bounds this segment." : "There is no valve data, so the pipe is taken as shut at both ends."),
      make("h4", {}, make("i", { className: "key dry" }), "Who goes dry"),
      make("p", {}, dryCount ? `${counted(total(dry, "customers"), "customer")} at ${counted(dryCount, "node")}, who use ${rounded(total(dry, "demand"))} m³ a day, if every valve closes.`
        : total(saved, "nodes") && pipes.customers_out[pipe] ? `Nobody in a repair of the mean length, if every valve closes. But ${rounded(100 * pipes.cut_chance[pipe])}% of its breaks leave someone without water.`
        : "Nobody, if every valve closes and nothing else is out."),
      dryCount ? list(who, dryCount) : "",
      total(saved, "nodes") ? make("p", {}, `Storage outlasts the mean repair for ${counted(total(saved, "customers"), "customer")} who are cut off: it holds ${rounded(shortest)} h or more.`) : "",
    ];
  }

  function choose(pipe, { fromList = false } = {}) {
    if (pipe === -1) {
      choose(null);
      return panel.replaceChildren(make("p", {}, "That pipe is not in this page. pipes.csv has its figures."));
    }
    state.chosen = pipe;
    drawSupply(null);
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

  // Where a node's water comes from, and what stops it.
  const percent = (share) => (share < 0.0005 ? "<0.1%" : share < 0.999995 && share > 0.9995 ? ">99.9%" : `${(100 * share).toFixed(1)}%`);
  const kindOf = (node) => ({ s: "Source", t: "Tank" })[nodes.kind[node]] ?? "Node";
  const nodeName = (node) => `${kindOf(node)} ${nodes.name[node]}`;
  const lower = (text) => text[0].toLowerCase() + text.slice(1);
  const nodeTitle = (node) => (critical.has(node) ? `${critical.get(node)}, at ${lower(nodeName(node))}` : nodeName(node));
  const linkTo = (text, onclick) => make("button", { className: "link", onclick }, text);
  const nodeLink = (node, text) => linkTo(text, () => chooseNode(node, { fromList: true }));
  const isPipe = (link) => link < everyPipe.length;
  const segmentOf = (link) => (isPipe(link) ? pipes.segment[link] : others.segment[link - everyPipe.length]);

  // The rows of a table of ranges that hold a node. It has a place in `order` for each phase of an outage.
  function rowsAt(table, node) {
    const places = rowsOf(order, node);
    return table.start.flatMap((start, row) => (places.some((place) => start <= place && place < table.stop[row]) ? [row] : []));
  }

  function traceBack(tree, node) {
    const steps = [];
    const isTraced = routes.traced[node] === "1";
    for (; isTraced && tree.link[node] >= 0; node = tree.node[node]) steps.push({ link: tree.link[node], to: node });
    return { from: node, steps: steps.reverse() };
  }

  function supplyOf(node) {
    const storage = new Map(rowsAt(cuts, node).map((row) => [cuts.segment[row], cuts.hours[row]]));
    const route = traceBack(routes.source, node), place = routes.place[node];
    for (const step of route.steps) {
      const beyond = place - routes.place[step.to];
      step.isSole = storage.has(segmentOf(step.link)) || (beyond >= 0 && beyond < routes.soleCount[step.to]);
    }
    const lost = new Map();
    for (const row of rowsAt(causes, node)) lost.set(causes.cause[row], (lost.get(causes.cause[row]) ?? 0) + causes.minutes[row]);
    const found = [...lost].map(([cause, minutes]) => ({ cause, units: causes.units[cause], share: minutes / nodes.minutes[node] }));
    const tank = traceBack(routes.tank, node);
    if (route.steps.some(({ to }) => to === tank.from)) tank.steps = [];  // the path itself runs through it
    return { node, route, storage, tank, found: found.sort((a, b) => b.share - a.share) };
  }

  const middleOf = (line) => [0, 1].map((axis) => (line[2 * Math.floor((line.length - 2) / 4) + axis] + line[2 * Math.floor(line.length / 4) + axis]) / 2);
  let pipesOfSegment = null;

  // A segment or a piece of equipment: its name, its links, and where its number goes.
  function unitOf(unit) {
    if (unit >= causes.segmentCount) {
      const [kind, id] = causes.equipment[unit - causes.segmentCount], name = `${kind[0].toUpperCase()}${kind.slice(1)} ${id}`;
      if (kind === "shared") return { name: `Plant stopped together by ${id}`, links: [] };
      if (kind === "source") return { name, links: [], at: nodes.at[nodes.name.indexOf(id)] };
      const link = others.name.includes(id) ? everyPipe.length + others.name.indexOf(id) : pipes.pipe.indexOf(id);
      return { name, links: link < 0 ? [] : [link], at: lines[link] && middleOf(points[link]) };
    }
    if (!pipesOfSegment) {
      pipesOfSegment = Array.from({ length: causes.segmentCount }, () => []);
      for (const pipe of everyPipe) pipesOfSegment[pipes.segment[pipe] - 1].push(pipe);
    }
    const links = pipesOfSegment[unit], [pipe] = links;
    const name = sizeOf(pipe, links) > 1 ? `Segment ${unit + 1}` : `Pipe ${pipes.pipe[pipe]}`;
    return { name, links, pipe, at: lines[pipe] && middleOf(points[pipe]) };
  }

  function shape(tag, attributes, ...children) {
    const element = document.createElementNS(svg.namespaceURI, tag);
    for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
    element.append(...children);
    return element;
  }
  const mainCauses = ({ found }) => found.slice(0, NUMBERED).filter(({ share }) => share >= 0.01);
  const landmarks = ({ route, tank }) => [...new Set([route.from, ...route.steps.map(({ to }) => to).filter((it) => nodes.kind[it] === "t"), tank.from])];

  function drawSupply(supply) {
    const steps = supply?.route.steps ?? [], draw = (id, some) => byId(id).setAttribute("d", pathOf(some.map(({ link }) => link)));
    const numbers = new Map();
    (supply ? mainCauses(supply) : []).forEach(({ units }, place) => units.forEach((unit) => numbers.set(unit, [...(numbers.get(unit) ?? []), place + 1])));
    svg.classList.toggle("tracing", supply !== null);
    draw("route-sole", steps.filter(({ isSole }) => isSole));
    draw("route-looped", steps.filter(({ isSole }) => !isSole));
    draw("route-tank", supply?.tank.steps ?? []);
    byId("cause-lines").setAttribute("d", pathOf([...numbers.keys()].flatMap((unit) => unitOf(unit).links)));
    byId("labels").replaceChildren();
    if (!supply) return;
    const mark = (at, ...parts) => at && byId("labels").append(shape("g", { transform: `translate(${at.join(" ")})` }, shape("g", { class: "marker label" }, ...parts)));
    const taken = [];  // the middles of the labels, in the units of the markers
    const named = new Set([supply.node, ...landmarks(supply)]);
    mark(nodes.at[supply.node], shape("circle", { r: 135, fill: "none", stroke: "#1c2a33", "stroke-width": 36 }));
    function clearOf(at, halfWidth) {
      const [x, y] = at.map((it) => it * view.zoom), across = halfWidth + 170;
      const shifts = [[0, 290], [0, -290], [across, 0], [-across, 0], [across, -290], [-across, -290], [across, 290], [-across, 290], [0, 560], [0, -560]];
      const room = ([dx, dy]) => Math.min(20, ...taken.map(([a, b, half]) => Math.max(Math.abs(x + dx - a) - half - halfWidth, Math.abs(y + dy - b) - 230)),
        (fullWidth / 2 - halfWidth) - Math.abs(x + dx - view.x * view.zoom));
      const [dx, dy] = shifts.reduce((best, shift) => (room(shift) > room(best) ? shift : best));
      taken.push([x + dx, y + dy, halfWidth]);
      return [dx, dy];
    }
    for (const node of named) if (nodes.at[node]) taken.push([...nodes.at[node].map((it) => it * view.zoom), 130]);
    for (const node of named) {
      if (!nodes.at[node]) continue;
      const text = node === supply.node ? critical.get(node) ?? nodeName(node) : nodeName(node), [x, y] = clearOf(nodes.at[node], 48 * text.length);
      mark(nodes.at[node], shape("text", { class: "name", x, y: y + 54 }, text));
    }
    for (const [unit, its] of numbers) {
      const { at } = unitOf(unit), text = its.join(), half = 50 + 58 * text.length;
      if (!at) continue;
      const [x, y] = clearOf(at, half);
      mark(at, shape("line", { x2: x, y2: y, stroke: "#1c2a33", "stroke-width": 12 }),
        shape("rect", { x: x - half, y: y - 108, width: 2 * half, height: 216, rx: 108, fill: "#ffd966", stroke: "#1c2a33", "stroke-width": 12 }),
        shape("text", { x, y: y + 54 }, text));
    }
  }

  function causeTable(supply, most) {
    const { found, storage } = supply, numbered = mainCauses(supply).length, hidden = found.slice(most);
    const sum = (some) => some.reduce((total, { share }) => total + share, 0), rest = 1 - sum(found);
    function row(number, share, ...words) {
      const made = make("tr", {}, make("td", {}, number), make("td", { className: "text" }, ...words, make("i", { style: `width: ${100 * share}%` })), make("td", {}, percent(share)));
      made.dataset.share = share;
      return made;
    }
    const rows = found.slice(0, most).map(({ cause, units, share }, place) => {
      const names = units.map(unitOf).flatMap(({ name, pipe }, which) => {
        const text = which ? lower(name) : name;
        return [which ? (which < units.length - 1 ? ", " : " and ") : "", pipe === undefined ? text : linkTo(text, () => choose(pipe, { fromList: true }))];
      });
      const hours = units.length === 1 && units[0] < causes.segmentCount && storage.get(units[0] + 1);
      const { links, pipe } = unitOf(units[0]);
      const how = units.length > 1 ? `out at the same time${causes.inSeries.includes(cause) ? ", or what is in series with each" : ""}`
        : [sizeOf(pipe, links) > 1 && `pipe ${pipes.pipe[pipe]} and ${whole(sizeOf(pipe, links) - 1)} more`, hours && `after ${rounded(hours)} h of storage`].filter(Boolean).join("; ");
      return row(place < numbered ? `${place + 1}` : "", share, ...names, make("small", {}, how));
    });
    const more = () => table.replaceWith(causeTable(supply, most + LISTED));
    if (hidden.length) rows.push(row("", sum(hidden), linkTo(counted(hidden.length, "other"), more)));
    if (rest > 2e-5) rows.push(row("", rest, "The rest, not itemised in this page"));  // more than the figures' rounding
    const table = make("table", { id: "causes" }, ...rows);
    return table;
  }

  function routeWords({ node, route, tank }) {
    if (routes.traced[node] !== "1") return [make("p", {}, "This page has no room for it. “waterrisk supply-tree” gives any node’s supply.")];
    if (!route.steps.length) return [make("p", {}, "It counts as a source itself.")];
    const passed = route.steps.flatMap(({ link, to }) => [
      ...(others.kind[link - everyPipe.length] === "pump" ? [`pump ${others.name[link - everyPipe.length]}`] : []),
      ...(nodes.kind[to] === "t" && to !== node ? [lower(nodeName(to))] : [])]);
    function extent(steps) {
      const some = steps.map(({ link }) => link).filter(isPipe), metres = some.map((pipe) => pipes.length_m?.[pipe]);
      if (!some.length) return steps.length > 1 ? `${steps.length} pumps or valves` : `1 ${others.kind[steps[0].link - everyPipe.length] === "pump" ? "pump" : "valve"}`;
      const length = metres.every((it) => it > 0) ? metres.reduce((a, b) => a + b) : 0;
      return counted(some.length, "pipe") + (!length ? "" : length < 1000 ? `, ${whole(length)}\u00a0m` : `, ${rounded(length / 1000)}\u00a0km`);
    }
    const line = (key, words, steps) => (steps.length ? make("p", {}, make("i", { className: `key ${key}` }), `${words}: ${extent(steps)}`) : "");
    return [
      make("p", {}, "From ", make("b", {}, lower(nodeName(route.from))), passed.length ? `, through ${passed.join(", then ")}.` : "."),
      line("sole", "No second route", route.steps.filter(({ isSole }) => isSole)),
      line("looped", "Has a second route", route.steps.filter(({ isSole }) => !isSole)),
      line("stored", `From ${lower(nodeName(tank.from))}`, tank.steps),
    ];
  }

  function describeNode(supply) {
    const { node } = supply, figure = (value, words) => make("div", {}, make("b", {}, rounded(value)), words);
    const who = nodes.customers[node] || nodes.demand[node] > 0 ? `${counted(nodes.customers[node], "customer")}, ${rounded(nodes.demand[node])} m³ a day` : "No demand";
    const head = [make("h3", {}, nodeTitle(node)), make("p", {}, `${who}${nodes.zone[node] ? `, in zone ${nodes.zone[node]}` : ""}.`)];
    if (routes.place[node] < 0) return [...head, make("p", {}, "No source reaches it even when nothing has failed, so it is left out of every figure.")];
    return [
      ...head,
      make("div", { className: "figures" }, figure(nodes.outages[node], "outages a year"), figure(nodes.hours[node], "hours each, on average"), figure(nodes.minutes[node], "minutes lost a year")),
      make("h4", {}, "Supply path"), ...routeWords(supply),
      make("h4", {}, "Causes, by share of the minutes lost"),
      nodes.minutes[node] ? causeTable(supply, Math.min(NAMED, 1 + supply.found.filter(({ share }) => share >= 0.0005).length)) : make("p", {}, "No failure that is counted leaves it dry."),
      byId("node-notes").content.cloneNode(true),
    ];
  }

  function chooseNode(node, { fromList = false } = {}) {
    choose(null);
    if (node < 0) return panel.replaceChildren(make("p", {}, "That node is not in this page. nodes.csv has its figures."));
    const supply = supplyOf(node), links = [...supply.route.steps, ...supply.tank.steps].map(({ link }) => link);
    if (fromList) {
      lookAtAll();
      lookAt([...links, ...mainCauses(supply).flatMap(({ units }) => units.flatMap((unit) => unitOf(unit).links))], 0.8);
      svg.closest("figure").scrollIntoView({ block: "nearest", behavior: "smooth" });
    }
    drawSupply(supply);
    panel.replaceChildren(...describeNode(supply));
    panel.classList.add("filled");
  }

  // The nodes that match the search: exact names first, and then those that lose most.
  function findNodes() {
    const typed = byId("find-node").value.trim(), words = typed.toLowerCase();
    choose(null);
    if (!words) return [];
    const texts = (node) => [nodes.name[node], nodeName(node), critical.get(node) ?? "", nodes.zone[node] ?? ""].map((it) => it.toLowerCase());
    const found = nodes.name.flatMap((name, node) => {
      const its = texts(node), exact = its.indexOf(words);
      return exact >= 0 || its.some((it, place) => place !== 1 && it.includes(words)) ? [{ node, rank: name === typed ? -1 : exact < 0 ? its.length : exact }] : [];
    }).sort((a, b) => a.rank - b.rank || nodes.minutes[b.node] - nodes.minutes[a.node]);
    const entry = ({ node }) => make("li", {}, nodeLink(node, nodeTitle(node)), routes.place[node] < 0 ? ": no supply" : `: ${rounded(nodes.minutes[node])} min a year`);
    panel.replaceChildren(make("h3", {}, found.length ? `${counted(found.length, "node")} found` : totals ? "No node in this page matches; nodes.csv has all" : "No node matches"),
      make("ul", {}, ...found.slice(0, LISTED).map(entry)), found.length > LISTED ? make("p", {}, `The first ${LISTED} are listed.`) : "");
    return found;
  }
  byId("find-node").oninput = findNodes;
  byId("find-node").onkeydown = (event) => {
    const [first] = event.key === "Enter" ? findNodes() : [];
    if (first) chooseNode(first.node, { fromList: true });
  };
  for (const button of document.querySelectorAll("button[data-node]")) button.onclick = () => chooseNode(nodes.name.indexOf(button.dataset.node), { fromList: true });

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
    byId("count").textContent = shown.length ? `${whole(first + 1)} to ${whole(first + shown.length)} of ${counted(state.rows.length, "pipe")}${filtered}` : totals ? "No pipe in this page matches the filter; pipes.csv has all" : "No pipe matches the filter";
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
