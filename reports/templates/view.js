"use strict";
// Lets an SVG map be dragged and zoomed, by the pointer and by the buttons zoom-in, zoom-out and zoom-all.
function movableMap(svg, mostZoom, { onClick, onHover }) {
  const byId = (id) => document.getElementById(id);
  const [, , fullWidth, fullHeight] = svg.getAttribute("viewBox").split(" ").map(Number);
  const view = { x: fullWidth / 2, y: fullHeight / 2, zoom: 1 };

  function look(x, y, zoom) {
    view.zoom = Math.min(Math.max(zoom, 1), mostZoom);
    const width = fullWidth / view.zoom, height = fullHeight / view.zoom;
    view.x = Math.min(Math.max(x, 0), fullWidth);
    view.y = Math.min(Math.max(y, 0), fullHeight);
    svg.setAttribute("viewBox", `${view.x - width / 2} ${view.y - height / 2} ${width} ${height}`);
    svg.style.setProperty("--shrink", 1 / view.zoom);
  }
  const lookAtAll = () => look(fullWidth / 2, fullHeight / 2, 1);

  const onMap = (event) => new DOMPoint(event.clientX, event.clientY).matrixTransform(svg.getScreenCTM().inverse());

  let press = null;
  svg.addEventListener("pointerdown", (event) => {
    press = { at: onMap(event), x: event.clientX, y: event.clientY, dragged: false };
    svg.setPointerCapture(event.pointerId);
  });
  svg.addEventListener("pointermove", (event) => {
    if (!press) {
      onHover?.(event);
    } else if ((press.dragged ||= Math.hypot(event.clientX - press.x, event.clientY - press.y) > 4)) {
      const now = onMap(event);
      look(view.x + press.at.x - now.x, view.y + press.at.y - now.y, view.zoom);
    }
  });
  svg.addEventListener("pointerup", (event) => {
    if (press && !press.dragged) onClick(event);
    press = null;
  });
  svg.addEventListener("pointercancel", () => (press = null));
  svg.addEventListener("wheel", (event) => {
    if (view.zoom === 1 && event.deltaY >= 0) return;  // the page goes on scrolling
    event.preventDefault();
    const at = onMap(event), zoom = Math.min(view.zoom * 2 ** Math.max(Math.min(-event.deltaY / 200, 1), -1), mostZoom);
    if (zoom <= 1) lookAtAll();
    else look(at.x + ((view.x - at.x) * view.zoom) / zoom, at.y + ((view.y - at.y) * view.zoom) / zoom, zoom);
  }, { passive: false });
  byId("zoom-in").onclick = () => look(view.x, view.y, view.zoom * 2);
  byId("zoom-out").onclick = () => (view.zoom > 2 ? look(view.x, view.y, view.zoom / 2) : lookAtAll());
  byId("zoom-all").onclick = lookAtAll;
  return { view, look, lookAtAll, onMap, fullWidth, fullHeight };
}
