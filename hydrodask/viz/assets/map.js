// The map. Its coordinates are cells of the DEM from the top left, stretched to be true to shape.

// The reverse of `packed_paths` in basemap.py. Each path gets its bounding box.
async function unpackPaths(packed, aspect) {
  const [counts, x, y] = await Promise.all([packed.counts, packed.x, packed.y].map(unpack));
  for (let i = 0, across = 0, down = 0; i < x.length; i++) {
    x[i] = (across += x[i]) / 2 * aspect;
    y[i] = (down += y[i]) / 2;
  }
  let stop = 0;
  const paths = Array.from(counts, count => {
    const path = { first: stop, stop: stop += count, left: Infinity, top: Infinity, right: -Infinity, bottom: -Infinity };
    for (let i = path.first; i < stop; i++) {
      path.left = Math.min(path.left, x[i]);
      path.right = Math.max(path.right, x[i]);
      path.top = Math.min(path.top, y[i]);
      path.bottom = Math.max(path.bottom, y[i]);
    }
    path.closed = count > 3 && x[path.first] === x[stop - 1] && y[path.first] === y[stop - 1];
    return path;
  });
  return { x, y, paths };
}

function loadPicture(src) {
  return src && new Promise((resolve, reject) => {
    const picture = element("img", { onload: () => resolve(picture), onerror: reject, src });
  });
}

async function startMap(root) {
  const DAM = "#123f73", DIVERSION = "#d9600d", RESERVOIR = "#2f86d6", RIVER = "#5ba3d4";
  const CROWD = 4000; // more marks than this in view are drawn as dots
  const data = dataIn(root), canvas = root.querySelector("canvas"), pen = canvas.getContext("2d");
  const list = document.getElementById("plants"), card = document.getElementById("plant");
  const [relief, excluded, rivers, ranks, outlines, owners, places, details, listed] = await Promise.all([
    loadPicture(data.relief), loadPicture(data.excluded),
    unpackPaths(data.rivers, data.aspect), unpack(data.rivers.rank),
    unpackPaths(data.outlines, data.aspect), unpack(data.outlines.plant),
    unpackPaths(data.places, data.aspect), unpackColumns(data.columns), tables.get(list) ?? [],
  ]);
  const columns = Object.fromEntries([...listed, ...details].map(column => [column.name, column]));
  const plants = Array.from(places.x, (x, row) => ({
    row, x, y: places.y[row], paths: [],
    isDam: shown(columns.kind, row) === "dam",
    profitable: shown(columns.profitable, row) === "yes",
    energy: columns.energy_gwh.values[row],
  }));
  outlines.paths.forEach((path, index) => plants[owners[index]].paths.push(path));
  // Profitable plants are drawn last, and among them the small over the large.
  plants.sort((a, b) => a.profitable - b.profitable || b.energy - a.energy);
  const most = plants.reduce((energy, plant) => Math.max(energy, plant.energy), 1);
  const riversByRank = Array.from({ length: 8 }, (_, rank) => rivers.paths.filter((_, i) => ranks[i] === rank));
  const boxes = Object.fromEntries([...root.querySelectorAll("input")].map(box => [box.name, box]));
  boxes.excluded.parentElement.hidden = !excluded;

  const [regulated, bypassed] = await Promise.all([data.regulated, data.bypassed].map(async packed =>
    packed && { ...await unpackPaths(packed, data.aspect), percent: await unpack(packed.percent) }));
  boxes.regulated.parentElement.hidden = boxes.bypassed.parentElement.hidden = !regulated;

  const [top, left, bottom, right] = data.window;
  const whole = { width: (right - left) * data.aspect, height: bottom - top };
  canvas.parentElement.style.aspectRatio = whole.width / whole.height;
  const view = { x: whole.width / 2, y: whole.height / 2, zoom: 1 };
  let width = 0, height = 0, scale = 1, chosen = null, inView = [], waiting = false;
  let emphasis = 1; // of the plants that are only feasible: they fade where they would hide the rest
  const toX = x => (x - view.x) * scale + width / 2, toY = y => (y - view.y) * scale + height / 2;
  const fitted = () => Math.min(width / whole.width, height / whole.height);
  const seen = path => toX(path.right) > 0 && toX(path.left) < width && toY(path.bottom) > 0 && toY(path.top) < height;
  const wanted = plant => (plant.profitable ? boxes[plant.isDam ? "dams" : "diversions"] : boxes.others).checked;
  const radius = plant => Math.min(width / 760, 1) ** 0.5 * Math.min(view.zoom, 8) ** 0.25 *
    (plant.profitable ? 2.8 + 6.5 * Math.sqrt(plant.energy / most) : 0.9 + 1.5 * emphasis + 4 * Math.sqrt(plant.energy / most));

  function trace({ x, y }, path) {
    let lastX = toX(x[path.first]), lastY = toY(y[path.first]);
    pen.moveTo(lastX, lastY);
    for (let i = path.first + 1; i < path.stop; i++) {
      const nextX = toX(x[i]), nextY = toY(y[i]);
      if (i === path.stop - 1 || Math.abs(nextX - lastX) + Math.abs(nextY - lastY) > 1.5)
        pen.lineTo(lastX = nextX, lastY = nextY);
    }
  }

  function stroke(colour, lineWidth) {
    Object.assign(pen, { strokeStyle: colour, lineWidth }).stroke();
  }

  function drawGround() {
    const size = [relief.width * data.stride * data.aspect * scale, relief.height * data.stride * scale];
    pen.imageSmoothingQuality = "high";
    pen.drawImage(relief, toX(0), toY(0), ...size);
    if (excluded && boxes.excluded.checked) {
      pen.globalAlpha = 0.38;
      pen.drawImage(excluded, toX(0), toY(0), ...size);
      pen.globalAlpha = 1;
    }
    if (!boxes.rivers.checked) return;
    riversByRank.forEach((paths, rank) => {
      for (let first = 0; first < paths.length; first += 200) { // long paths are slow to stroke
        pen.beginPath();
        for (const path of paths.slice(first, first + 200)) if (seen(path)) trace(rivers, path);
        stroke(RIVER, (0.45 + 0.24 * rank) * Math.min(view.zoom, 8) ** 0.3 * Math.min(width / 760, 1) ** 0.5);
      }
    });
  }

  function drawOutline(plant) {
    const large = path => (path.right - path.left + path.bottom - path.top) * scale > 2.5;
    if (!plant.paths.some(path => large(path) && seen(path))) return;
    for (const water of [true, false]) { // a storage scheme has both a reservoir and a waterway
      const paths = plant.paths.filter(path => (plant.isDam || path.closed) === water);
      if (!paths.length) continue;
      pen.beginPath();
      for (const path of paths) trace(outlines, path);
      if (plant === chosen) stroke("#ffd92e", 6);
      pen.globalAlpha = plant.profitable || plant === chosen ? 1 : water ? 0.6 : 0.7 * emphasis ** 2;
      if (water) Object.assign(pen, { fillStyle: RESERVOIR }).fill("evenodd");
      stroke(water ? "#1c64a8" : DIVERSION, water ? 0.6 : plant.profitable ? 1.6 : 1);
      pen.globalAlpha = 1;
    }
  }

  function drawStretches(stretches, box, colourOf, lineWidth) {
    if (stretches && box.checked) stretches.paths.forEach((path, index) => {
      if (!seen(path)) return;
      pen.beginPath();
      trace(stretches, path);
      stroke(colourOf(stretches.percent[index]), lineWidth * Math.min(view.zoom, 8) ** 0.3);
    });
  }

  function drawMark(plant, plain) {
    const x = toX(plant.x), y = toY(plant.y), colour = plant.isDam ? DAM : DIVERSION;
    if (plain && plant !== chosen) {
      const side = plant.profitable ? 3 : 1;
      return Object.assign(pen, { fillStyle: colour }).fillRect(x - side / 2, y - side / 2, side, side);
    }
    const r = radius(plant) * (plant.isDam ? 1 : 1.2);
    pen.beginPath();
    if (plant.isDam) pen.arc(x, y, r, 0, 2 * Math.PI);
    else for (const [right, down] of [[r, 0], [0, r], [-r, 0], [0, -r]]) pen.lineTo(x + right, y + down);
    pen.closePath();
    if (plant === chosen) { stroke("#1c2833", 9); stroke("#ffd92e", 7); }
    Object.assign(pen, { fillStyle: plant.profitable ? colour : "#fff" }).fill();
    stroke(plant.profitable ? "#fff" : colour, plant.profitable ? 1 : 0.3 + 0.7 * emphasis);
  }

  function drawScale() {
    const widths = data.cell_widths_m, at = Math.round(view.y / whole.height * (widths.length - 1));
    const metres = widths[at] / data.aspect / scale, power = 10 ** Math.floor(Math.log10(130 * metres));
    const length = [5, 2, 1].find(step => step * power <= 130 * metres) * power;
    const bar = root.querySelector(".scale");
    bar.style.width = `${length / metres}px`;
    bar.textContent = length >= 1000 ? `${(length / 1000).toLocaleString("en-US")} km` : `${length} m`;
  }

  function draw() {
    waiting = false;
    const density = window.devicePixelRatio || 1;
    Object.assign(canvas, { width: width * density, height: height * density });
    pen.scale(density, density);
    pen.lineJoin = "round";
    drawGround();
    drawStretches(regulated, boxes.regulated, percent => percent < 10 ? "#c3a6e3" : percent < 30 ? "#9563cf" : "#5b2a9d", 2.6);
    drawStretches(bypassed, boxes.bypassed, () => "#b08a1e", 1.3);
    const shownPlants = plants.filter(wanted);
    inView = shownPlants.filter(({ x, y }) => Math.abs(x - view.x) * scale < width / 2 + 20 && Math.abs(y - view.y) * scale < height / 2 + 20);
    emphasis = Math.min(1, Math.sqrt(width * height / 1500 / inView.length));
    if (boxes.outlines.checked) shownPlants.forEach(drawOutline);
    const profitable = inView.filter(plant => plant.profitable).length;
    for (const plant of inView) drawMark(plant, (plant.profitable ? profitable : inView.length) > CROWD);
    if (chosen) drawMark(chosen);
    drawScale();
    root.dataset.ready = "";
  }

  // Keep the view on the map, and draw it at the next frame.
  function update() {
    if (!width || !height) return;
    view.zoom = Math.max(1, Math.min(view.zoom, 24 / fitted()));
    scale = fitted() * view.zoom;
    const held = (middle, extent, room) => room >= extent ? extent / 2 : Math.max(room / 2, Math.min(middle, extent - room / 2));
    view.x = held(view.x, whole.width, width / scale);
    view.y = held(view.y, whole.height, height / scale);
    canvas.style.touchAction = view.zoom > 1 ? "none" : "pan-y"; // else a finger could not scroll past
    if (!waiting) requestAnimationFrame(draw);
    waiting = true;
  }

  function pan(right, down) {
    view.x -= right / scale;
    view.y -= down / scale;
    update();
  }

  function zoom(factor, x = width / 2, y = height / 2) {
    const before = scale;
    view.zoom = Math.max(1, Math.min(view.zoom * factor, 24 / fitted()));
    const shift = 1 / before - 1 / (fitted() * view.zoom);
    view.x += (x - width / 2) * shift;
    view.y += (y - height / 2) * shift;
    update();
  }

  function choose(plant, caption) {
    chosen = plant;
    showPlant(card, columns, plant.row, caption);
    update();
  }

  function plantAt({ offsetX, offsetY }) {
    let nearest = null, least = Infinity;
    for (const plant of inView) {
      const distance = Math.hypot(toX(plant.x) - offsetX, toY(plant.y) - offsetY);
      if (distance < least && distance < 30 && distance < radius(plant) + 8) [nearest, least] = [plant, distance];
    }
    return nearest;
  }

  const pointers = new Map();
  let travelled = 0;
  canvas.onpointerdown = event => {
    if (!pointers.size) travelled = 0;
    pointers.set(event.pointerId, [event.offsetX, event.offsetY]);
    canvas.setPointerCapture(event.pointerId);
  };
  canvas.onpointermove = event => {
    const was = pointers.get(event.pointerId), now = [event.offsetX, event.offsetY];
    if (!was) return void (canvas.style.cursor = plantAt(event) ? "pointer" : "");
    const other = [...pointers.values()].find(place => place !== was);
    const apart = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);
    pointers.set(event.pointerId, now);
    travelled += apart(now, was);
    if (other) zoom(apart(now, other) / (apart(was, other) || 1), ...other);
    else pan(now[0] - was[0], now[1] - was[1]);
  };
  canvas.onpointerup = canvas.onpointercancel = event => pointers.delete(event.pointerId);
  canvas.onclick = event => {
    const plant = travelled < 5 && plantAt(event);
    if (plant) choose(plant);
  };
  canvas.ondblclick = event => zoom(2, event.offsetX, event.offsetY);
  canvas.addEventListener("wheel", event => {
    if (view.zoom === 1 && event.deltaY > 0) return; // let the page scroll on
    event.preventDefault();
    zoom(Math.exp(-event.deltaY * (event.deltaMode ? 0.06 : 0.003)), event.offsetX, event.offsetY);
  }, { passive: false });
  canvas.onkeydown = event => {
    const step = { ArrowLeft: [60, 0], ArrowRight: [-60, 0], ArrowUp: [0, 60], ArrowDown: [0, -60] }[event.key];
    const factor = { "+": 2, "=": 2, "-": 0.5 }[event.key];
    if (!(step || factor) || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    step ? pan(...step) : zoom(factor);
  };
  root.querySelectorAll(".zoom button").forEach((button, index) => button.onclick = () => zoom([2, 0.5, 0][index]));
  root.onchange = update;
  list?.classList.add("pickable");
  list?.addEventListener("pick", ({ detail }) => {
    const plant = plants.find(({ row }) => row === detail);
    const reach = plant.paths.reduce((far, path) => Math.max(far,
      plant.x - path.left, path.right - plant.x, plant.y - path.top, path.bottom - plant.y), 60);
    Object.assign(view, { x: plant.x, y: plant.y, zoom: Math.min(width, height) / (2.6 * reach) / fitted() });
    choose(plant);
    root.scrollIntoView();
  });

  const first = plants.find(plant => plant.profitable) ?? plants[0];
  if (first) choose(first, `The largest ${first.profitable ? "profitable " : ""}plant`);
  else card.replaceChildren(element("p", {}, "No plant is feasible."));
  new ResizeObserver(() => {
    ({ clientWidth: width, clientHeight: height } = canvas);
    update();
  }).observe(canvas);
}

startMap(document.getElementById("map"));
