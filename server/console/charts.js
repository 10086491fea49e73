// The plots. Each also states its content in words, for screen readers.
import {brief, byId, element, percent} from './dom.js';

const COLOURS = ['#1f5fa8', '#d9730d', '#2a8c5a', '#b3261e', '#7b4fb5', '#8c5a3c', '#d45fa6', '#556070', '#9a9a1c', '#17a2b8'];
const SHAPES = ['circle', 'triangle', 'rect'];
const PALE = '#b9c2ce';

/** Replaces the plot on a canvas. With no `config`, hides its figure. */
function draw(id, summary, config) {
  const canvas = byId(id), previous = Chart.getChart(canvas);
  if (previous) previous.destroy();
  canvas.closest('figure').hidden = !config;
  if (!config) return;
  canvas.setAttribute('aria-label', summary);
  const legend = {display: config.legend, position: 'bottom', labels: {usePointStyle: true, boxHeight: 7}};
  new Chart(canvas, {
    type: config.type,
    data: config.data,
    plugins: config.plugins || [],
    options: {animation: false, maintainAspectRatio: false, scales: config.scales, plugins: {legend}},
  });
}

const axis = (text, more = {}) => ({title: {display: true, text}, ...more});
const briefTicks = {ticks: {callback: brief, maxTicksLimit: 6}};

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
  if (winner.options.sigma2_scale) {
    datasets.push({label: 'chosen', data: [{x: powerOf(winner), y: winner.score}], borderColor: COLOURS[3], backgroundColor: 'transparent', borderWidth: 2, pointRadius: 8, clip: false});
  }
  return draw('bandwidth', `The chosen candidate scored ${percent(winner.score)}`, {
    type: 'scatter',
    legend: true,
    data: {datasets},
    scales: {x: axis('log₂ of sigma2_scale'), y: axis('best accuracy', {ticks: {format: {style: 'percent'}, maxTicksLimit: 6}})},
  });
}

export const featureName = (index, width) => `feature_${Math.floor(index / width)}_${index % width}`;

export function drawScatter(sample, across, up) {
  const groups = new Map();
  sample.features.forEach((row, index) => {
    const label = sample.labels ? sample.labels[index] : 'matrices';
    groups.set(label, [...groups.get(label) || [], {x: row[across], y: row[up]}]);
  });
  const datasets = [...groups].sort((a, b) => a[0].localeCompare(b[0], undefined, {numeric: true})).map(([label, data], index) => ({
    label: label.length > 24 ? `${label.slice(0, 23)}…` : label,
    data,
    backgroundColor: `${COLOURS[index % COLOURS.length]}c0`,
    pointStyle: SHAPES[index % SHAPES.length],
    // The tightest class goes on top, or it could vanish under the others.
    order: peakOf(data.map(point => point.x - data[0].x)),
    pointRadius: 3.5,
    borderWidth: 0,
  }));
  const [x, y] = [across, up].map(index => featureName(index, sample.shape[1]));
  draw('scatter', `${y} against ${x} for ${sample.features.length} matrices: ${[...groups.keys()].join(', ')}`, datasets.length && {
    type: 'scatter',
    legend: Boolean(sample.labels) && datasets.length <= 20,
    data: {datasets},
    scales: {x: axis(x, briefTicks), y: axis(y, briefTicks)},
  });
}

export const peakOf = values => values.reduce((peak, value) => Math.max(peak, Math.abs(value)), Number.MIN_VALUE);

/** Blue below zero, white at zero and orange above, saturating at `peak`. */
export function heatMap(matrix, peak, summary) {
  const canvas = element('canvas', {width: matrix[0].length, height: matrix.length, role: 'img', ariaLabel: summary, title: summary});
  const image = new ImageData(canvas.width, canvas.height);
  matrix.flat().forEach((value, index) => {
    const full = value < 0 ? [31, 95, 168] : [190, 80, 0];
    image.data.set([...full.map(channel => 255 + (channel - 255) * Math.abs(value) / peak), 255], 4 * index);
  });
  canvas.getContext('2d').putImageData(image, 0, 0);
  return canvas;
}
