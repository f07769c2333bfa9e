"use strict";

// Text only ever enters the page through textContent.
function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function sortBy(table, heading) {
  const column = heading.cellIndex;
  const rows = [...table.tBodies[0].rows];
  const numeric = rows.some((row) => "value" in row.cells[column].dataset);
  const before = heading.getAttribute("aria-sort");
  const ascending = before ? before === "descending" : !numeric;
  const sign = ascending ? 1 : -1;
  const collator = new Intl.Collator(undefined, { numeric: true });
  rows.sort((first, second) => {
    const [a, b] = [first.cells[column], second.cells[column]];
    if (!numeric) return sign * collator.compare(a.textContent, b.textContent);
    const [hasA, hasB] = ["value" in a.dataset, "value" in b.dataset];
    return hasA && hasB ? sign * (a.dataset.value - b.dataset.value) : hasB - hasA;
  });
  table.tBodies[0].append(...rows);
  for (const other of table.tHead.rows[0].cells) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", ascending ? "ascending" : "descending");
}

function makeSortable(table) {
  for (const heading of table.tHead.rows[0].cells) {
    if (!heading.textContent) continue;
    heading.replaceChildren(element("button", { type: "button", textContent: heading.textContent }));
    heading.addEventListener("click", () => sortBy(table, heading));
  }
}

function makeExplorable(explorer) {
  const { assets, colours, stops, opening } = JSON.parse(explorer.querySelector("script").textContent);
  const [picture, cursor, slider, panel, back] = [".picture", ".cursor", "input", ".panel", "button"].map((selector) =>
    explorer.querySelector(selector),
  );

  function weightRow([asset, text, weight], largest) {
    const bar = element("i", { className: weight < 0 ? "hollow" : "" });
    bar.style.width = `${(100 * Math.abs(weight)) / (largest || 1)}%`;
    bar.style.color = colours[asset];
    const parts = [{ textContent: assets[asset] }, { className: "bar" }, { textContent: text }];
    const spans = parts.map((properties) => element("span", properties));
    spans[1].append(bar);
    return element("li", {}, ...spans);
  }

  function show(stop) {
    const figure = ([name, value]) =>
      element("div", {}, element("dt", { textContent: name }), element("dd", { textContent: value }));
    panel.querySelector("h3").textContent = stop.title;
    panel.querySelector("dl").replaceChildren(...stop.figures.map(figure));
    panel.querySelector(".weights").replaceChildren(...stop.weights.map((w) => weightRow(w, Math.abs(stop.weights[0][2]))));
    cursor.style.left = `${100 * stop.place[0]}%`;
    cursor.style.bottom = `${100 * stop.place[1]}%`;
    cursor.hidden = back.hidden = stop === opening;
    slider.value = stop === opening ? nearest(...opening.place) : stops.indexOf(stop);
    slider.setAttribute("aria-valuetext", [stop.title, ...stop.figures.map((pair) => pair.join(" "))].join(", "));
  }

  function nearest(x, y) {
    const shape = picture.clientHeight / picture.clientWidth || 1;
    const distances = stops.map(({ place }) => Math.hypot(place[0] - x, (place[1] - y) * shape));
    return distances.indexOf(Math.min(...distances));
  }

  function follow(event) {
    const box = picture.getBoundingClientRect();
    show(stops[nearest((event.clientX - box.left) / box.width, (box.bottom - event.clientY) / box.height)]);
  }

  slider.max = stops.length - 1;
  slider.parentElement.hidden = false;
  explorer.classList.add("live");
  slider.addEventListener("input", () => show(stops[slider.value]));
  picture.addEventListener("pointermove", follow);
  picture.addEventListener("pointerdown", follow);
  picture.addEventListener("click", () => slider.focus({ preventScroll: true }));
  back.addEventListener("click", () => {
    show(opening);
    slider.focus({ preventScroll: true });
  });
  window.addEventListener("beforeprint", () => show(opening));
  show(opening);
}

document.querySelectorAll("table.sortable").forEach(makeSortable);
document.querySelectorAll(".explorer").forEach(makeExplorable);
