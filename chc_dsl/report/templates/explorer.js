"use strict";
// The page is complete without this script, which adds sorting and the map to explore.
// Names reach the page through textContent alone.

function sortTables() {
  const scales = { ms: 0.001, GiB: 1024, TiB: 1024 ** 2 };
  const collator = new Intl.Collator(undefined, { numeric: true });

  function keyOf(cell, isNumber) {
    const text = (cell?.dataset.sort ?? cell?.textContent ?? "").trim();
    if (!isNumber) return text;
    if (text.startsWith("no change")) return 0;
    const found = text.replaceAll(",", "").replace("−", "-").match(/(-?[\d.]+(?:e[-+]?\d+)?) ?(\w*)/);
    return found ? found[1] * (Object.hasOwn(scales, found[2]) ? scales[found[2]] : 1) : null;
  }

  function sort(table, heading) {
    const way = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    const isNumber = heading.classList.contains("number");
    for (const other of heading.parentNode.cells) other.removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", way > 0 ? "ascending" : "descending");
    for (const body of table.tBodies) {
      const rows = [...body.rows].filter(row => !row.classList.contains("instance"));
      const keyed = rows.map(row => [keyOf(row.cells[heading.cellIndex], isNumber), row]);
      // What is not known comes last, whichever way it goes.
      keyed.sort(([a], [b]) => a === null || b === null
        ? (a === null) - (b === null)
        : way * (isNumber ? a - b : collator.compare(a, b)));
      body.append(...keyed.map(([, row]) => row));
    }
  }

  for (const table of document.querySelectorAll("table.sortable")) {
    if (![...table.tBodies].some(body => body.querySelectorAll("tr:not(.instance)").length > 1)) continue;
    for (const heading of table.tHead.rows[0].cells) {
      const button = Object.assign(document.createElement("button"), { type: "button", className: "sort" });
      button.append(...heading.childNodes);
      heading.append(button);
      heading.addEventListener("click", () => sort(table, heading));
    }
  }
}

// The time of a trip and its legs, as the solved model has them. Infinity is a missing link.
function tripOf(design, origin, destination) {
  const trips = design.trips;
  const ofPair = pairs => pairs.table[pairs.rows[origin]][(pairs.columns ?? pairs.rows)[destination]];
  const middle = ofPair(trips.between) ?? Infinity;
  const legs = trips.toHub
    && [trips.toHub[origin] ?? Infinity, middle, (trips.fromHub ?? trips.toHub)[destination] ?? Infinity];
  return {
    legs,
    time: legs ? legs[0] + legs[1] + legs[2] : middle,
    window: trips.windows ? ofPair(trips.windows) : trips.window,
  };
}

function crosses(box, [x, y, u, v]) {
  let enters = 0, leaves = 1;
  for (const [start, step, low, high] of [[x, u - x, box[0], box[2]], [y, v - y, box[1], box[3]]]) {
    const one = (low - start) / (step || 1e-9), other = (high - start) / (step || 1e-9);
    enters = Math.max(enters, Math.min(one, other));
    leaves = Math.min(leaves, Math.max(one, other));
  }
  return enters < leaves;
}

function explore(root, data) {
  const SIDES = [[0, -1], [0, 1], [1, 0], [-1, 0], [1, -1], [-1, -1], [1, 1], [-1, 1]];
  const MOST_NAMED = 60, MOST_ZOOM = 400, FAR = 32, GREY = "#566273";
  const part = name => root.querySelector(`.${name}`);
  const [choice, stage, tip, answer] = ["choice", "stage", "tip", "route"].map(part);
  const fields = [part("from"), part("to")];
  const svg = stage.querySelector("svg");
  const ruler = document.createElement("canvas").getContext("2d");
  // The view is the place at the middle of the stage, and a multiple of the scale that shows all.
  let view = { x: 0, y: 0, zoom: 1 }, ends = [null, null], current = null;
  let design, network, screen = [], scale = 1, isDue = false;

  function make(tag, attributes, text) {
    const element = document.createElementNS(svg.namespaceURI, tag);
    for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
    if (text !== undefined) element.textContent = text;
    return element;
  }

  function html(tag, className, textContent) {
    return Object.assign(document.createElement(tag), { className, textContent });
  }

  function time(value) {
    const digits = Math.abs(value) < 1 ? { maximumSignificantDigits: 3 } : { maximumFractionDigits: 2 };
    return `${value.toLocaleString("en", digits)} ${network.unit}`.trim();
  }

  const colourOf = hub => design.colours[design.hubs.indexOf(hub)] ?? GREY;
  const segment = (one, other) => [...screen[one], ...screen[other]];
  const path = segments => segments.map(s => `M${s[0].toFixed(1)} ${s[1].toFixed(1)}L${s[2].toFixed(1)} ${s[3].toFixed(1)}`).join("");

  function stops() {
    const hubs = ends.map(node => design.hubsOf[node] ?? []);
    return hubs.every(own => own.length === 1) ? [ends[0], hubs[0][0], hubs[1][0], ends[1]] : [];
  }

  function draw() {
    isDue = false;
    const width = stage.clientWidth, height = stage.clientHeight;
    const fitting = (room, places) => (room / 2 - Math.min(44, room / 12)) / Math.max(1, ...places.map(Math.abs));
    scale = view.zoom * Math.max(1e-9, Math.min(fitting(width, network.x), fitting(height + 24, network.y)));
    screen = network.x.map((x, node) => [
      width / 2 + (x - view.x) * scale, height / 2 - (network.y[node] - view.y) * scale,
    ]);
    const dot = Math.min(9, Math.max(3.5, 110 * Math.sqrt(view.zoom / screen.length)));
    const between = design.links.map(link => segment(...link)), access = new Map();
    design.hubsOf.forEach((own, node) => {
      for (const hub of own.length ? own : [node]) {
        const colour = own.length ? colourOf(hub) : GREY;
        if (!access.has(colour)) access.set(colour, []);
        access.get(colour).push(segment(node, hub));
      }
    });
    const widest = Math.min(14, 60 / Math.sqrt(between.length)) / Math.max(...design.flows);
    const route = stops().slice(1).map((stop, at) => segment(stops()[at], stop));
    const ring = (node, kind, r) => make("circle", { class: kind, cx: screen[node][0], cy: screen[node][1], r });
    svg.replaceChildren(
      make("path", { class: "between", d: path(design.flows.length ? [] : between), "stroke-width": between.length > 15 ? 1.5 : 3 }),
      ...design.flows.map((flow, at) => make("path", { class: "between", d: path([between[at]]), "stroke-width": Math.max(0.6, widest * flow) })),
      ...[...access].map(([stroke, own]) => make("path", { class: "access", d: path(own), stroke, "stroke-width": dot / 6 })),
      make("path", { class: "trip", d: path(route) }),
      ...[...access].map(([stroke, own]) => make("path", { d: path(own.map(([x, y]) => [x, y, x, y])), stroke, "stroke-width": dot })),
      ...design.hubs.map(hub => make("rect", { class: "hub", x: screen[hub][0] - 6.5, y: screen[hub][1] - 6.5, width: 13, height: 13, fill: colourOf(hub) })),
      ...(design.trips?.late ?? []).map(node => ring(node, "late", design.hubs.includes(node) ? 11 : 0.85 * dot)),
      ...ends.filter(node => node !== null).map(node => ring(node, "end", 12)),
      ...names(width, height, [...between, ...[...access.values()].flat(), ...route]),
    );
    stage.classList.toggle("zoomed", view.zoom > 1);
    point(current);
  }

  // Each name goes where it meets no line or, failing that, on white over the fewest.
  function names(width, height, lines) {
    const isSeen = node => screen[node][0] > 0 && screen[node][0] < width && screen[node][1] > 0 && screen[node][1] < height;
    const seen = [...screen.keys()].filter(isSeen);
    const named = new Set([...ends.filter(node => node !== null), ...design.hubs, ...(seen.length <= MOST_NAMED ? seen : [])].filter(isSeen));
    const taken = [...named].map(node => screen[node]).map(([x, y]) => [x - 5, y - 5, x + 5, y + 5]);
    const family = getComputedStyle(stage).fontFamily;
    return [...named].slice(0, MOST_NAMED).flatMap(node => {
      const isHub = design.hubs.includes(node), letters = [...network.names[node]];
      const text = letters.length > 28 ? `${letters.slice(0, 27).join("")}…` : letters.join("");
      ruler.font = `${isHub ? "600 13px" : "12px"} ${family}`;
      const across = ruler.measureText(text).width / 2 + 2, up = 8;
      let best = null;
      for (const [gap, [right, down]] of [ends.includes(node) ? 13 : 9, 15, FAR].flatMap(gap => SIDES.map(side => [gap, side]))) {
        const away = right && down ? 0.7 * gap : gap;
        const x = Math.min(width - across, Math.max(across, screen[node][0] + right * (across + away)));
        const y = screen[node][1] + down * (up + away), box = [x - across, y - up, x + across, y + up];
        if (box[1] < 0 || box[3] > height) continue;
        if (taken.some(t => t[0] < box[2] && box[0] < t[2] && t[1] < box[3] && box[1] < t[3])) continue;
        const crossed = lines.reduce((count, line) => count + crosses(box, line), 0);
        // A name that is nearer to another node would be taken for that one's.
        const from = ([u, v]) => Math.hypot(Math.max(0, Math.abs(u - x) - across), Math.max(0, Math.abs(v - y) - up));
        const misleads = [...named].some(other => from(screen[other]) < Math.min(from(screen[node]) - 2, FAR / 2));
        const faults = Math.min(crossed, 3) + 1.5 * (gap === FAR) + 4 * misleads;
        if (!best || faults < best.faults) best = { x, y, box, crossed, faults, gap };
        if (!faults || lines.length > 400) break;
      }
      if (!best) return [];
      taken.push(best.box);
      const backing = make("rect", { class: "backing", x: best.box[0], y: best.box[1], width: 2 * across, height: 2 * up, rx: 3 });
      const nearest = screen[node].map((at, axis) => Math.max(best.box[axis], Math.min(best.box[axis + 2], at)));
      return [
        best.gap === FAR && make("path", { class: "leader", d: path([[...screen[node], ...nearest]]) }),
        best.crossed && backing,
        make("text", { class: isHub ? "hub" : "", x: best.x, y: best.y }, text),
      ].filter(Boolean);
    });
  }

  function drawSoon() {
    if (!isDue) requestAnimationFrame(draw);
    isDue = true;
  }

  function about(node) {
    const own = design.hubsOf[node], trips = design.trips, place = design.hubs.indexOf(node);
    const lines = [own.length ? `Hub: ${own.map(hub => network.names[hub]).join(", ")}` : "No hub"];
    if (place >= 0) lines[0] = design.loads[place] ? `A hub, with a load of ${design.loads[place]}` : "A hub";
    else if (trips?.toHub?.[node] != null) lines[0] += `, ${time(trips.toHub[node])} away`;
    const busiest = design.flows.map((flow, at) => [flow, design.links[at]]).filter(([, link]) => link.includes(node));
    for (const [flow, [one, other]] of busiest.sort(([a], [b]) => b - a).slice(0, 4)) {
      const amount = `${flow.toLocaleString("en", { maximumSignificantDigits: 4 })} ${network.flowUnit}`.trim();
      lines.push(`To and from ${network.names[one === node ? other : one]}: ${amount}`);
    }
    const slack = trips?.slack?.[node];
    if (slack != null) lines.push(`Its worst trip ${slack < 0 ? `is ${time(-slack)} late` : `has ${time(slack)} to spare`}`);
    return lines;
  }

  function point(node) {
    const isNew = node !== current;
    current = node;
    svg.querySelector(".pointed")?.remove();
    tip.hidden = node === null;
    if (node === null) return;
    const [x, y] = screen[node];
    svg.append(make("circle", { class: "pointed", cx: x, cy: y, r: 10 }));
    if (isNew) tip.replaceChildren(html("b", "", network.names[node]), ...about(node).map(line => html("span", "", line)));
    tip.style.left = `${Math.max(0, Math.min(x + 14, stage.clientWidth - tip.offsetWidth))}px`;
    tip.style.top = `${y + 14 + tip.offsetHeight < stage.clientHeight ? y + 14 : y - 14 - tip.offsetHeight}px`;
  }

  function routeInWords() {
    const unknown = fields.find((field, end) => field.value && ends[end] === null);
    if (unknown) return `There is no node “${unknown.value}”.`;
    if (ends.includes(null)) return "Choose two nodes, here or on the map, to see the trip between them.";
    if (!stops().length) return "The design does not give both nodes one hub, so it does not say which way this trip goes.";
    const way = stops().filter((stop, at, all) => stop !== all[at - 1]).map(stop => network.names[stop]).join(" → ");
    if (!design.trips) return `${way}. These results hold no times for this design.`;
    const trip = tripOf(design, ...ends);
    if (trip.time === Infinity) return `${way} uses a link that is missing.`;
    const kinds = ["to the hub", "between hubs", "from the hub"];
    const legs = (trip.legs || []).flatMap((leg, at) => leg ? [`${time(leg)} ${kinds[at]}`] : []);
    const words = `${way} takes ${time(trip.time)}${legs.length > 1 ? `: ${legs.join(", ")}` : ""}.`;
    if (trip.window == null) return words;
    // The legs were rounded to ten digits.
    const slack = Math.abs(trip.window - trip.time) < 1e-9 * trip.time ? 0 : trip.window - trip.time;
    return `${words} The window is ${time(trip.window)}, so it ${slack < 0 ? `is ${time(-slack)} late` : `has ${time(slack)} to spare`}.`;
  }

  function find(text) {
    const plain = name => name.normalize("NFD").replace(/\p{M}/gu, "").trim().toLowerCase();
    const exact = network.names.indexOf(text);
    const alike = [...network.names.keys()].filter(node => plain(network.names[node]) === plain(text));
    return exact >= 0 ? exact : alike.length === 1 ? alike[0] : null;
  }

  function showRoute() {
    answer.textContent = routeInWords();
    draw();
  }

  function pick(node) {
    ends = ends[0] !== null && ends[1] === null ? [ends[0], node] : [node, null];
    fields.forEach((field, end) => { field.value = network.names[ends[end]] ?? ""; });
    showRoute();
  }

  function showDesign() {
    design = data.designs[choice.value];
    if (network !== data.networks[design.network]) {
      network = data.networks[design.network];
      view = { x: 0, y: 0, zoom: 1 };
      pick(null);
      root.querySelector("datalist").replaceChildren(...network.names.map(name => new Option("", name)));
    }
    part("facts").replaceChildren(html("b", "", design.facts), " ", html("span", `badge ${design.verdict[0]}`, design.verdict[1]));
    part("key").replaceChildren(...design.hubs.slice(0, 24).map((hub, at) => {
      const item = html("li", "", ""), swatch = html("i", "", "");
      swatch.style.background = design.colours[at];
      item.append(swatch, html("b", "", network.names[hub]), design.loads[at] ? `: ${design.loads[at]}` : "");
      return item;
    }));
    part("rings").hidden = !design.trips?.late.length;
    current = null;
    showRoute();
  }

  function pan(right, down) {
    const within = place => Math.max(-1e6, Math.min(1e6, place));
    view.x = within(view.x - right / scale);
    view.y = within(view.y + down / scale);
    drawSoon();
  }

  // The place under (x, y) stays there.
  function zoom(factor, [x, y] = [stage.clientWidth / 2, stage.clientHeight / 2]) {
    const by = Math.max(1, Math.min(MOST_ZOOM, view.zoom * factor)) / view.zoom;
    view.zoom *= by;
    scale *= by;
    pan((x - stage.clientWidth / 2) * (1 - by), (y - stage.clientHeight / 2) * (1 - by));
    if (view.zoom < 1.001 && factor < 1) view = { x: 0, y: 0, zoom: 1 };
  }

  function step(by) {
    const count = screen.length, node = ((current ?? (by > 0 ? -1 : 0)) + by + count) % count;
    const [x, y] = screen[node];
    if (x < 0 || y < 0 || x > stage.clientWidth || y > stage.clientHeight) {
      Object.assign(view, { x: network.x[node], y: network.y[node] });
      draw();
    }
    point(node);
  }

  function placeOf(event) {
    const box = svg.getBoundingClientRect();
    return [event.clientX - box.left, event.clientY - box.top];
  }

  function nodeAt(event) {
    const [x, y] = placeOf(event);
    let nearest = null, least = event.pointerType === "touch" ? 26 : 16;
    screen.forEach(([u, v], node) => {
      if (Math.hypot(u - x, v - y) < least) [nearest, least] = [node, Math.hypot(u - x, v - y)];
    });
    return nearest;
  }

  const pointers = new Map();
  let dragged = 0;
  svg.addEventListener("pointerdown", event => {
    if (event.button) return;
    svg.setPointerCapture(event.pointerId);
    pointers.set(event.pointerId, placeOf(event));
    dragged = pointers.size > 1 ? Infinity : 0;
  });
  svg.addEventListener("pointermove", event => {
    const before = pointers.get(event.pointerId), now = placeOf(event);
    if (!before) return point(nodeAt(event));
    const other = [...pointers].find(([id]) => id !== event.pointerId)?.[1];
    const from = (place, to) => Math.hypot(place[0] - to[0], place[1] - to[1]);
    pointers.set(event.pointerId, now);
    dragged += from(before, now);
    if (other) zoom(from(now, other) / (from(before, other) || 1), other);
    else pan(now[0] - before[0], now[1] - before[1]);
  });
  svg.addEventListener("pointerup", event => {
    const node = pointers.delete(event.pointerId) && dragged < 6 ? nodeAt(event) : null;
    if (node === null) return;
    pick(node);
    point(node);
  });
  svg.addEventListener("pointercancel", event => pointers.delete(event.pointerId));
  svg.addEventListener("pointerleave", event => event.pointerType === "touch" || point(null));
  svg.addEventListener("wheel", event => {
    // With all of the map in view, the wheel goes on down the page.
    if (view.zoom === 1 && event.deltaY > 0 && !event.ctrlKey) return;
    event.preventDefault();
    zoom(Math.exp(-event.deltaY * (event.deltaMode ? 0.06 : 0.003)), placeOf(event));
  }, { passive: false });

  const actions = {
    "+": () => zoom(1.5, screen[current]), "=": () => actions["+"](), "-": () => zoom(1 / 1.5),
    "0": () => zoom(0), n: () => step(1), p: () => step(-1),
    ArrowLeft: () => pan(60, 0), ArrowRight: () => pan(-60, 0),
    ArrowUp: () => pan(0, 60), ArrowDown: () => pan(0, -60),
    Enter: () => current === null || pick(current), Escape: () => { point(null); pick(null); },
  };
  svg.addEventListener("keydown", event => {
    if (event.ctrlKey || event.metaKey || event.altKey || !Object.hasOwn(actions, event.key)) return;
    event.preventDefault();
    actions[event.key]();
  });
  for (const button of root.querySelectorAll("[data-key]")) {
    button.addEventListener("click", actions[button.dataset.key]);
  }
  fields.forEach((field, end) => field.addEventListener("input", () => {
    ends[end] = field.value ? find(field.value) : null;
    showRoute();
  }));
  choice.addEventListener("change", showDesign);
  for (const link of document.querySelectorAll("[data-design]")) {
    link.href = `#${root.id}`;
    link.addEventListener("click", () => {
      choice.value = link.dataset.design;
      showDesign();
    });
  }
  document.documentElement.classList.add("scripted");
  showDesign();
  new ResizeObserver(drawSoon).observe(stage);
}

sortTables();
const explorer = document.getElementById("explorer");
if (explorer) explore(explorer, JSON.parse(explorer.querySelector("script").textContent));
