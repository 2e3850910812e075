// Show the values of the mark that is pointed at. report/charts/pointing.py describes the data and words its figures.
(() => {
  const element = (tag, className, ...content) => {
    const made = Object.assign(document.createElement(tag), { className });
    made.append(...content);
    return made;
  };
  const tip = element("div", "tip");
  const ring = element("div", "ring");
  tip.setAttribute("role", "status");
  ring.hidden = true;
  document.body.append(tip, ring);

  const unpacked = (series) => {
    const marks = series.left.map(() => ({ series }));
    for (const name of ["left", "top"]) series[name].reduce((sum, step, place) => (marks[place][name] = sum + step), 0);
    for (const name of ["wide", "tall", "row", "column", "name"]) series[name]?.forEach((value, place) => { marks[place][name] = value; });
    for (const name of ["x", "until", "y", "low", "high"]) {
      let text = "";
      series[name]?.match(/[A-Z][^A-Z]*/g).forEach((coded, place) => {
        text = text.slice(0, coded.charCodeAt(0) - 65) + coded.slice(1);
        if (text !== "~") marks[place][name] = text;
      });
    }
    return marks.sort((a, b) => (a.row ?? 0) - (b.row ?? 0) || a.left - b.left);
  };
  const read = new WeakMap();
  const seriesOf = (plot) => {
    if (!read.has(plot)) read.set(plot, JSON.parse(plot.dataset.values).map(unpacked));
    return read.get(plot);
  };

  const within = (value, from, reach = 0) => Math.min(Math.max(value, from + Math.min(reach, 0)), from + Math.max(reach, 0));
  const nearest = (marks, x, y) => {
    // A point comes before a level line as near, and that before a bar. Above the bars, the one below is meant.
    const distance = ({ left, top, wide, tall, series: { half, behind } }) => {
      const aside = half === undefined ? x - within(x, left, wide) : 10 * (x - within(x, left - half, 2 * half));
      return Math.hypot(aside, y - within(y, top, tall)) + (behind ? 8 : half !== undefined ? 4 : wide || tall ? 0.5 : 0);
    };
    // Where there are rows, only the one that is pointed at is searched.
    const row = marks.reduce((best, mark) => (Math.abs(mark.top - y) < Math.abs(best.top - y) ? mark : best), marks[0])?.row;
    const near = row === undefined ? marks : marks.filter((mark) => mark.row === row);
    return near.reduce((best, mark) => (distance(mark) < distance(best) ? mark : best), near[0]);
  };

  const lines = (plot, mark) => {
    const said = (selector) => plot.parentElement.querySelector(selector)?.textContent.trim();
    const line = (label, value) => value && element("div", "", ...(label ? [element("bdi", "", label), ": "] : []), value);
    const name = (...content) => element("div", "name", ...content);
    const key = plot.closest("figure").querySelectorAll(".key")[mark.series.key];
    const place = plot.querySelectorAll(":scope > div")[mark.row ?? mark.column]?.textContent;
    const range = mark.low && mark.high ? `${mark.low} to ${mark.high}` : mark.low ? `at least ${mark.low}` : mark.high && `at most ${mark.high}`;
    const ranged = (value) => (value && range ? `${value} (${range})` : value ?? range);
    const x = mark.x && [mark.series.relation, mark.x, mark.until && `to ${mark.until}`].filter(Boolean).join(" ");
    const alongX = mark.series.limits === "x";
    return [
      place && name(place),
      !place && mark.name && name(mark.name),
      key && name(key.firstChild.cloneNode(true), " ", element("bdi", "", key.textContent.slice(key.firstChild.textContent.length).trim())),
      line(said(".across"), alongX ? ranged(x) : x),
      line(said(".up"), alongX ? mark.y : ranged(mark.y)),
      place && line("", mark.name),
    ].filter(Boolean);
  };

  // The window's place of the SVG's origin, and the pixels in one of its units.
  const frameOf = (plot) => {
    const { a: scale, e: left, f: top } = plot.querySelector("svg").getScreenCTM();
    return { scale, left, top };
  };
  let shown;
  const hide = () => {
    shown = undefined;
    tip.replaceChildren();
    ring.hidden = true;
  };
  // A mark that is more than a point is ringed where it is nearest to `x`.
  const show = (plot, mark, x = mark?.left) => {
    if (!mark) return hide();
    if (mark !== shown?.mark) tip.replaceChildren(...lines(plot, mark));
    shown = { plot, mark };
    const { scale, left, top } = frameOf(plot);
    const [across, down] = [left + scale * within(x, mark.left, Math.max(mark.wide ?? 0, 0)), top + scale * mark.top];
    Object.assign(ring.style, { left: `${across}px`, top: `${down}px` });
    ring.hidden = false;
    tip.style.left = "0";
    const { width, height } = tip.getBoundingClientRect();
    tip.style.left = `${Math.max(Math.min(across - width / 2, document.documentElement.clientWidth - width - 8), 8)}px`;
    tip.style.top = `${down - height - 14 > 0 ? down - height - 14 : down + 14}px`;
  };

  const point = (event) => {
    const plot = event.target.closest?.(".plot[data-values]");
    if (!plot) return hide();
    const { scale, left, top } = frameOf(plot);
    const [x, y] = [(event.clientX - left) / scale, (event.clientY - top) / scale];
    show(plot, nearest(seriesOf(plot).flat(), x, y), x);
  };
  for (const event of ["pointermove", "pointerdown"]) addEventListener(event, point);
  document.documentElement.addEventListener("pointerleave", (event) => event.pointerType === "touch" || hide());
  addEventListener("scroll", () => (shown?.plot.matches(":focus-visible") ? show(shown.plot, shown.mark) : hide()), true);
  addEventListener("hashchange", hide);

  const step = (event) => {
    const plot = event.currentTarget;
    const every = seriesOf(plot);
    const along = { ArrowLeft: -1, ArrowRight: 1, Home: -Infinity, End: Infinity }[event.key];
    const between = { ArrowUp: every.length - 1, ArrowDown: 1 }[event.key];
    if (event.key === "Escape") return hide();
    if (event.target !== plot || event.altKey || !every.length || (along ?? between) === undefined) return;
    event.preventDefault();
    if (shown?.plot !== plot) return show(plot, every[0][0]);
    const { mark } = shown;
    const own = every.findIndex((marks) => marks.includes(mark));
    if (along) show(plot, every[own][within(every[own].indexOf(mark) + along, 0, every[own].length - 1)]);
    else show(plot, nearest(every[(own + between) % every.length], mark.left, mark.top));
  };
  for (const plot of document.querySelectorAll(".plot[data-values]")) {
    Object.assign(plot, { tabIndex: 0, role: "group", ariaLabel: "Chart. The arrow keys go through its values." });
    plot.addEventListener("keydown", step);
    plot.addEventListener("focus", () => plot.matches(":focus-visible") && show(plot, seriesOf(plot)[0]?.[0]));
    plot.addEventListener("blur", () => shown?.plot === plot && hide());
  }
})();
