// One plant's design and costs, beside the map.

function showPlant(card, columns, plant, caption) {
  const text = name => shown(columns[name], plant);
  const value = name => columns[name].values[plant] / 10 ** columns[name].digits;
  const row = (label, figure) =>
    element("div", { className: "row" }, element("span", {}, label), element("span", {}, figure));
  const rows = (...names) => names.filter(name => columns[name]).map(name => row(columns[name].label, `${text(name)} ${columns[name].unit}`));
  const degrees = (name, sides) => `${Math.abs(value(name)).toFixed(4)}°\u00a0${sides[+(value(name) < 0)]}`;
  const millions = usd => usd.toLocaleString("en-US", { minimumFractionDigits: 2, maximumFractionDigits: 2 });

  const isDam = text("kind") === "dam";
  const hasWall = isDam || value("wall_m") > 0;
  const capitalised = words => words[0].toUpperCase() + words.slice(1);
  const title = capitalised(text(columns.layout ? "layout" : "kind"));
  const place = [columns.country && text("country"), degrees("lat", "NS"), degrees("lon", "EW")];
  const items = Object.keys(columns).filter(name => name.endsWith("_usd") && value(name));
  const total = items.reduce((sum, name) => sum + value(name), 0);
  const costs = items.sort((a, b) => value(b) - value(a)).map(name => {
    const line = row(columns[name].label, text(name));
    line.classList.add("cost");
    line.style.backgroundSize = `${100 * value(name) / total}% 80%`;
    return line;
  });
  card.replaceChildren(
    caption ? element("p", { className: "note" }, caption) : "",
    element("h3", {}, `${title} ${text("site_id")}`),
    element("p", { className: "note" }, place.filter(Boolean).join(", ")),
    row(text("profitable") === "yes" ? "LCOE (profitable)" : "LCOE (feasible only)", `${text("lcoe_usd_kwh")} USD/kWh`),
    columns.turbine
      ? row("Range", `${text("lcoe_low_usd_kwh")} to ${text("lcoe_high_usd_kwh")} USD/kWh`)
      : row("With corrected costs", `${text("corrected_lcoe_usd_kwh")} USD/kWh`),
    ...rows("energy_gwh", "capacity_mw", "firm_mw", "cascade_firm_mw"),
    text("flags") ? element("p", { className: "flags" }, `Flagged: ${text("flags")}`) : "",
    element("h4", {}, "Design"),
    columns.turbine ? row("Turbines", `${text("units")} × ${capitalised(text("turbine"))}`) : "",
    ...rows("head_m", "net_head_m", "mean_flow_m3s", "design_flow_m3s"),
    ...hasWall ? rows("dam_height_m", "wall_m", "volume_m3", "active_storage_m3", "flooded_km2", "displaced_people") : [],
    ...isDam ? [] : rows("pipe_km", "bore_m", "bypassed_km"),
    element("h4", {}, `Cost: ${millions(total)} million USD`),
    ...costs,
  );
}
