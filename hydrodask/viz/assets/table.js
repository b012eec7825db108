"use strict";
// Sorting, searching and paging. Text only ever enters the page through textContent.

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function dataIn(parent) {
  return JSON.parse(parent.querySelector(":scope > script").textContent);
}

// The reverse of `pack` in table.py.
async function unpack(text) {
  const binary = atob(text), packed = new Uint8Array(binary.length);
  for (let i = 0; i < binary.length; i++) packed[i] = binary.charCodeAt(i);
  const stream = new Response(packed).body.pipeThrough(new DecompressionStream("deflate"));
  const planes = new Uint8Array(await new Response(stream).arrayBuffer());
  const count = planes.length / 8, bytes = new Uint8Array(planes.length);
  for (let rank = 0; rank < 8; rank++)
    for (let i = 0; i < count; i++) bytes[8 * i + rank] = planes[rank * count + i];
  return new Float64Array(bytes.buffer);
}

async function unpackColumns(columns) {
  for (const column of columns) column.values = await unpack(column.values);
  return columns;
}

function shown(column, row) {
  const value = column.values[row];
  if (column.texts) return column.texts[value];
  if (!Number.isFinite(value)) return "–";
  return (value / 10 ** column.digits).toLocaleString("en-US", {
    minimumFractionDigits: column.digits,
    maximumFractionDigits: column.digits,
    useGrouping: !column.plain,
  });
}

async function startTable(root) {
  const { rows, page, columns } = dataIn(root);
  await unpackColumns(columns);
  const heads = [...root.querySelectorAll("th")], body = root.querySelector("tbody");
  const search = element("input", { type: "search", placeholder: "Search", ariaLabel: "Search" });
  const place = element("span");
  const back = element("button", {}, "Previous"), on = element("button", {}, "Next");
  const order = Array.from({ length: rows }, (_, row) => row);
  let listed = order, first = 0;

  function draw(from) {
    first = from;
    body.replaceChildren(...listed.slice(first, first + page).map(row => {
      const cells = columns.map(column => {
        const text = shown(column, row);
        return element("td", column.texts ? { className: "text", title: text } : { className: "number" }, text);
      });
      const pick = () => root.dispatchEvent(new CustomEvent("pick", { detail: row }));
      return element("tr", { onclick: pick }, ...cells);
    }));
    const [a, b, all] = [first + 1, Math.min(first + page, listed.length), listed.length]
      .map(count => count.toLocaleString("en-US"));
    place.textContent = listed.length ? `${a}–${b} of ${all}` : "Nothing found";
    back.disabled = first === 0;
    on.disabled = first + page >= listed.length;
  }

  function filter() {
    const wanted = search.value.trim().toLowerCase();
    const tests = columns.filter(column => column.texts || column.plain).map(({ texts, values }) => {
      const fits = texts?.map(text => text.toLowerCase().includes(wanted));
      return fits ? row => fits[values[row]] : row => String(values[row]).startsWith(wanted);
    });
    listed = wanted ? order.filter(row => tests.some(test => test(row))) : order;
    draw(0);
  }

  heads.forEach((head, index) => head.onclick = () => {
    const { values, texts } = columns[index], was = head.getAttribute("aria-sort");
    const rising = was ? was === "descending" : Boolean(texts), sign = rising ? 1 : -1;
    heads.forEach(other => other.removeAttribute("aria-sort"));
    head.setAttribute("aria-sort", rising ? "ascending" : "descending");
    // Missing values go last either way.
    order.sort((a, b) => isNaN(values[a]) - isNaN(values[b]) || sign * (values[a] - values[b]) || a - b);
    filter();
  });
  search.oninput = filter;
  back.onclick = () => draw(first - page);
  on.onclick = () => draw(first + page);
  if (rows > page) root.append(element("div", { className: "pager" }, search, place, back, on));
  draw(0);
  root.dataset.ready = "";
  return columns;
}

// Each table's columns, once they are unpacked.
const tables = new Map([...document.querySelectorAll(".table")].map(root => [root, startTable(root)]));
