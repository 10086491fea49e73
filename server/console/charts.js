// The plots. Each also states its content in words, for screen readers.
import {brief, byId, percent} from './dom.js';

export const COLOURS = ['#1f5fa8', '#d9730d', '#2a8c5a', '#b3261e', '#7b4fb5', '#8c5a3c', '#d45fa6', '#556070', '#9a9a1c', '#17a2b8'];
export const SHAPES = ['circle', 'triangle', 'rect'];
const PALE = '#b9c2ce', PICKING_RADIUS = 7;

// Left alone, a legend follows the order of drawing.
const inListedOrder = (a, b) => a.datasetIndex - b.datasetIndex;

/** `onPick` gets the `row` of each point near a click. */
function picking(onPick) {
  const rowsNear = ({x, y}, chart) => chart.getSortedVisibleDatasetMetas().flatMap(({index, data}) =>
    data.flatMap((point, place) => (Math.hypot(point.x - x, point.y - y) <= PICKING_RADIUS ? [chart.data.datasets[index].data[place].row] : [])))
    .filter(row => row !== undefined);
  return {
    onClick: (event, _, chart) => rowsNear(event, chart).length && onPick(rowsNear(event, chart)),
    onHover: (_, hovered, chart) => (chart.canvas.style.cursor = hovered.length ? 'pointer' : ''),
  };
}

/** Replaces the plot on a canvas. With no `config`, hides its figure. */
export function draw(id, summary, config) {
  const canvas = byId(id), previous = Chart.getChart(canvas);
  if (previous) previous.destroy();
  canvas.closest('figure').hidden = !config;
  if (!config) return;
  canvas.setAttribute('aria-label', summary);
  const legend = {display: config.legend, position: 'bottom', labels: {usePointStyle: true, boxHeight: 7, sort: inListedOrder}};
  new Chart(canvas, {
    type: config.type,
    data: config.data,
    plugins: config.plugins || [],
    options: {animation: false, maintainAspectRatio: false, scales: config.scales, plugins: {legend}, ...config.onPick && picking(config.onPick)},
  });
}

export const axis = (text, more = {}) => ({title: {display: true, text}, ...more});
export const briefTicks = {ticks: {callback: brief, maxTicksLimit: 6}};

export function drawAgainstTruth(id, truths, values, onPick) {
  const ends = [Math.min, Math.max].map(pick => truths.reduce((a, b) => pick(a, b))).map(x => ({x, y: x}));
  draw(id, `Predicted against true, for ${values.length} samples`, {
    type: 'scatter',
    legend: false,
    onPick,
    data: {datasets: [{label: 'predicted', data: values.map((y, row) => ({x: truths[row], y, row})), backgroundColor: `${COLOURS[0]}a0`, borderWidth: 0, pointRadius: 3.5},
      {label: 'exact', data: ends, borderColor: COLOURS[7], borderWidth: 1, borderDash: [5, 4], pointRadius: 0, showLine: true}]},
    scales: {x: axis('true', briefTicks), y: axis('predicted', briefTicks)},
  });
}

function cutOffLine(kept) {
  return {
    id: 'cutOff',
    afterDatasetsDraw({ctx, chartArea, data}) {
      const x = chartArea.left + chartArea.width * kept / data.labels.length;
      const text = `cut-off: ${kept} kept`, crowded = x + 6 + ctx.measureText(text).width > chartArea.right;
      ctx.save();
      ctx.strokeStyle = ctx.fillStyle = COLOURS[3];
      ctx.setLineDash([5, 4]);
      ctx.stroke(new Path2D(`M${x} ${chartArea.top}V${chartArea.bottom}`));
      ctx.textAlign = crowded ? 'right' : 'left';
      ctx.fillText(text, x + (crowded ? -6 : 6), chartArea.top + 10);
      ctx.restore();
    },
  };
}

export function drawScree(side, values, kept) {
  const backgroundColor = values.map((_, index) => (index < kept ? COLOURS[0] : PALE));
  draw(`scree-${side}`, `${kept} kept of ${values.map(brief).join(', ')}`, values.length && {
    type: 'bar',
    legend: false,
    data: {labels: values.map((_, index) => index + 1), datasets: [{data: values, backgroundColor}]},
    scales: {x: axis('component', {grid: {display: false}}), y: axis('eigenvalue', {...briefTicks, suggestedMax: 1.2 * values[0]})},
    plugins: [cutOffLine(kept)],
  });
}

const powerOf = candidate => Math.log2(candidate.options.sigma2_scale[0]);

/** The best score at each bandwidth, for each parity. */
function bandwidthCurves(candidates) {
  const curves = new Map();
  for (const candidate of candidates.filter(({options}) => options.sigma2_scale)) {
    const name = candidate.options.parity || candidate.options.method;
    const best = curves.get(name) || new Map();
    curves.set(name, best.set(powerOf(candidate), Math.max(candidate.score, best.get(powerOf(candidate)) || 0)));
  }
  return [...curves].filter(([, best]) => best.size > 1).map(([label, best], index) => ({
    label,
    data: [...best].sort((a, b) => a[0] - b[0]).map(([x, y]) => ({x, y})),
    borderColor: COLOURS[index],
    backgroundColor: COLOURS[index],
    pointStyle: SHAPES[index],
    showLine: true,
  }));
}

export function drawBandwidth(tuning) {
  const datasets = tuning ? bandwidthCurves(tuning.candidates) : [];
  if (!datasets.length) return draw('bandwidth');
  const powers = datasets[0].data.map(point => point.x), {winner} = tuning;
  const linear = tuning.candidates.filter(({options}) => options.method === '2d2pca').map(({score}) => score);
  if (linear.length) {
    const data = [powers[0], powers[powers.length - 1]].map(x => ({x, y: Math.max(...linear)}));
    datasets.push({label: 'linear (2d2pca)', data, borderColor: COLOURS[7], borderDash: [5, 4], pointRadius: 0, showLine: true, pointStyle: 'line'});
  }
  // A linear winner has no bandwidth, so it is marked in the middle of its line.
  const isLinear = !winner.options.sigma2_scale, x = isLinear ? (powers[0] + powers[powers.length - 1]) / 2 : powerOf(winner);
  datasets.push({label: isLinear ? 'chosen: linear' : 'chosen', data: [{x, y: winner.score}], borderColor: COLOURS[3], backgroundColor: 'transparent', borderWidth: 2, pointRadius: 8, clip: false});
  return draw('bandwidth', `The chosen candidate scored ${percent(winner.score)}`, {
    type: 'scatter',
    legend: true,
    data: {datasets},
    scales: {x: axis('log₂ of sigma2_scale'), y: axis('best accuracy', {ticks: {format: {style: 'percent'}, maxTicksLimit: 6}})},
  });
}
