// Features, two at a time.
import {COLOURS, SHAPES, axis, briefTicks, draw} from './charts.js';
import {brief, byId, naturalOrder, shortened} from './dom.js';
import {peakOf} from './pictures.js';

// On plain axes, a class so many times narrower than the whole is a dot. Among many classes, one is by chance.
const DOT_RATIO = 100, FEW_CLASSES = 4;
const MOST_IN_LEGEND = 20, LONGEST_LABEL = 24, TICKS_A_SIDE = 3, MOST_LARGE_POINTS = 600;

const median = values => [...values].sort((a, b) => a - b)[values.length >> 1];

function spreadOf(values) {
  const centre = median(values);
  return {centre, spread: median(values.map(value => Math.abs(value - centre)))};
}

/** @returns {{name: string, values: number[]}[]} each feature, and the matrices' order for a lone one to stand against */
function columnsOf({shape: [height, width], features}) {
  const columns = Array.from({length: height * width}, (_, index) =>
    ({name: `feature_${Math.floor(index / width)}_${index % width}`, values: features.map(row => row[index])}));
  return columns.length === 1 ? [...columns, {name: 'order in the sample', values: features.map((_, index) => index), isOrder: true}] : columns;
}

/** @returns {Array<[string, number[]]>} each label with its rows, in natural order */
function classesOf({features, labels}) {
  const rows = new Map();
  features.forEach((_, index) => {
    const label = labels ? labels[index] : 'matrices';
    if (!rows.has(label)) rows.set(label, []);
    rows.get(label).push(index);
  });
  return [...rows].sort((a, b) => naturalOrder(a[0], b[0]));
}

/** The centre and spread of the narrowest class; undefined if none has any. */
function tightest({values, isOrder}, classes) {
  const spreads = isOrder ? [] : classes.map(([, rows]) => spreadOf(rows.map(row => values[row])));
  return spreads.filter(({spread}) => spread > 0).sort((a, b) => a.spread - b.spread)[0];
}

function hidesAClass(column, classes) {
  const narrow = tightest(column, classes), range = Math.max(...column.values) - Math.min(...column.values);
  return classes.length > 1 && classes.length <= FEW_CLASSES && Boolean(narrow) && range > DOT_RATIO * narrow.spread;
}

/** @returns {number[]} the two columns in which the classes' widths differ most */
function mostContrasting(columns, classes) {
  const contrasts = columns.map(({values}, index) => {
    const spreads = classes.map(([, rows]) => spreadOf(rows.map(row => values[row])).spread + Number.MIN_VALUE);
    return {index, contrast: Math.log(Math.max(...spreads)) - Math.log(Math.min(...spreads))};
  });
  return contrasts.sort((a, b) => b.contrast - a.contrast).slice(0, 2).map(({index}) => index).sort((a, b) => a - b);
}

/** Linear within the narrow class, and logarithmic beyond it on either side. */
function magnified({name, values}, {centre, spread}) {
  const placeOf = offset => Math.asinh(offset / spread), offsets = values.map(value => value - centre);
  const top = Math.floor(Math.log10(peakOf(offsets))), bottom = Math.ceil(Math.log10(3 * spread));
  const step = Math.max(1, Math.ceil((top - bottom + 1) / TICKS_A_SIDE)), marks = [0];
  for (let power = top; power >= bottom; power -= step) marks.push(10 ** power, -(10 ** power));
  const afterBuildTicks = scale => {
    scale.ticks = marks.map(placeOf).filter(value => value >= scale.min && value <= scale.max).sort((a, b) => a - b).map(value => ({value}));
  };
  const ticks = {callback: place => brief(spread * Math.sinh(place))};
  return {places: offsets.map(placeOf), scale: axis(`${name} from ${brief(centre)}, log scale`, {afterBuildTicks, ticks, bounds: 'data'})};
}

function drawScatter(columns, classes, magnifies, hasLabels, onPick) {
  const [x, y] = columns.map(column => {
    const narrow = magnifies && tightest(column, classes);
    return narrow ? magnified(column, narrow) : {places: column.values, scale: axis(column.name, briefTicks)};
  });
  const datasets = classes.map(([label, rows], index) => ({
    label: shortened(label, LONGEST_LABEL),
    data: rows.map(row => ({x: x.places[row], y: y.places[row], row})),
    backgroundColor: `${COLOURS[index % COLOURS.length]}c0`,
    pointStyle: SHAPES[index % SHAPES.length],
    // The tightest class goes on top, or it could vanish under the others.
    order: peakOf(rows.map(row => x.places[row] - x.places[rows[0]])),
    pointRadius: x.places.length > MOST_LARGE_POINTS ? 2.5 : 3.5,
    borderWidth: 0,
    clip: false,
  }));
  draw('scatter', `${columns[1].name} against ${columns[0].name} for ${x.places.length} matrices: ${classes.map(([label]) => label).join(', ')}`, {
    type: 'scatter',
    onPick,
    legend: hasLabels && datasets.length <= MOST_IN_LEGEND,
    data: {datasets},
    scales: {x: x.scale, y: y.scale},
  });
}

/** Features that were learnt from the labels keep every class tight, so those are not magnified. */
export function showScatter(title, sample, isSupervised, onPick) {
  byId('scatter-title').textContent = title;
  if (!sample.features.length) return draw('scatter');
  const columns = columnsOf(sample), classes = classesOf(sample), [height, width] = sample.shape;
  const selects = [byId('scatter-x'), byId('scatter-y')], magnify = byId('scatter-magnify');
  const chosen = () => selects.map(select => columns[select.selectedIndex]);
  const redraw = () => drawScatter(chosen(), classes, magnify.checked, Boolean(sample.labels), onPick);
  for (const select of selects) select.replaceChildren(...columns.map(({name}) => new Option(name)));
  magnify.parentElement.hidden = isSupervised || classes.length < 2;
  magnify.checked = !isSupervised && columns.some(column => hidesAClass(column, classes));
  // The second feature on the diagonal shares neither direction with the first.
  const usual = [0, height > 1 && width > 1 ? width + 1 : 1];
  [selects[0].selectedIndex, selects[1].selectedIndex] = magnify.checked ? mostContrasting(columns, classes) : usual;
  for (const control of [...selects, magnify]) control.onchange = redraw;
  return redraw();
}
