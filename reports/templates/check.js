// Links the list of problems to the map. Users' text only ever goes in as text nodes.
(() => {
  const LISTED = 50, HIT_PIXELS = 10, MOST_ZOOM = 20000;
  const byId = (id) => document.getElementById(id);
  const problems = JSON.parse(byId("data").textContent), svg = byId("map");
  const ofKind = () => problems.filter(({ problem }) => [problem, ""].includes(byId("kind").value));
  const { look, onMap, view } = movableMap(svg, MOST_ZOOM, { onClick: (event) => choose(problemAt(event)) });
  let chosen = null, most = LISTED;

  function problemAt(event) {
    const { x, y } = onMap(event);
    let best = null, least = HIT_PIXELS / svg.getScreenCTM().a;
    for (const it of ofKind()) {
      const distance = it.x === null ? Infinity : Math.hypot(it.x - x, it.y - y);
      if (distance < least) [best, least] = [it, distance];
    }
    return best;
  }

  function choose(problem) {
    chosen = problem;
    const isPlaced = problem !== null && problem.x !== null;
    byId("chosen").classList.toggle("hidden", !isPlaced);
    if (isPlaced) byId("chosen").setAttribute("transform", `translate(${problem.x} ${problem.y})`);
    list();
    byId("list").querySelector("[aria-current]")?.scrollIntoView({ block: "nearest" });
  }

  function goTo(problem) {
    choose(problem);
    if (problem.x !== null) look(problem.x, problem.y, Math.max(view.zoom, Number(svg.dataset.closeZoom)));
  }

  function entry(problem) {
    const item = Object.assign(document.createElement("li"), { value: problem.rank });
    const button = Object.assign(document.createElement("button"), { className: "link", onclick: () => goTo(problem) });
    button.append(problem.title);
    item.append(button, Object.assign(document.createElement("small"), { textContent: `${problem.message} ${problem.stake}` }));
    if (problem === chosen) item.setAttribute("aria-current", true);
    return item;
  }

  function list() {
    const all = ofKind();
    byId("list").replaceChildren(...all.filter((it, place) => place < most || it === chosen).map(entry));
    byId("more").hidden = all.length <= most;
  }

  byId("more").onclick = () => { most += LISTED; list(); };
  byId("kind").onchange = ({ target: { value } }) => {
    for (const path of byId("dots").children) path.classList.toggle("hidden", value !== "" && path.dataset.kind !== value);
    most = LISTED;
    choose(null);
  };
  document.body.classList.add("live");
  list();
})();
