// The fields that say how to read the files, and first guesses for them, which the user can see and change.
import {byId} from './dom.js';

const PEEKED_BYTES = 1 << 20, LEAST_SQUARE_SIDE = 4, MOST_CHANNELS = 64, LEAST_RUN = 10, USUAL_WINDOW = 50, LEAST_WINDOWS = 4;
const LABEL_NAME = /^(labels?|class|target|activity|category|gesture|species)$/i, ID_NAME = /^(|id|index|name|subject|group|user)$/i;
const TIME_NAME = /^t$|time|^date|second|elapsed/i;
let layouts = null;

export const field = name => byId('fit-form').elements[name];
export const isGuessed = name => field(name).value !== '' && field(name).dataset.guess === field(name).value;

/** Fills in an empty field. The guess goes with the next file, unless the user has changed it. */
export function guess(name, value) {
  if (!value || field(name).value) return false;
  field(name).value = field(name).dataset.guess = value;
  return true;
}

/** Sets fields, by name, for this file only. */
export function answer(values) {
  for (const [name, value] of Object.entries(values)) field(name).value = field(name).dataset.guess = value;
}

/** @returns {?{window: string, shape: string}} a value for each way to read a lone table's rows; null for other files */
export const layoutsOfTable = () => layouts;

const isNumber = cell => /^[-+]?[\d.,]+(e[-+]?\d+)?$/i.test(cell);

async function peek(file) {
  const lines = (await file.slice(0, PEEKED_BYTES).text()).split(/[\r\n]+/).slice(0, -1).filter(Boolean);
  const delimiter = ['\t', ';', ','].find(mark => lines.length && lines[lines.length - 1].replace(/;\s*$/, '').includes(mark)) || /\s+/;
  const rows = lines.map(line => line.replace(/;\s*$/, '').split(delimiter).map(cell => cell.replace(/"/g, '').trim()));
  const hasHeader = rows.length > 1 && rows[0].some((cell, place) => !isNumber(cell) && isNumber(rows[rows.length - 1][place]));
  return (rows[0] || []).map((name, place) => ({name: hasHeader ? name : null, place, cells: rows.slice(hasHeader ? 1 : 0).map(row => row[place] || '')}));
}

const holdsNumbers = ({cells}) => 2 * cells.filter(isNumber).length > cells.length;

function labelAmong(columns) {
  const hasAxes = columns.some(({name}) => /^x$/i.test(name));
  const named = columns.find(({name}) => LABEL_NAME.test(name) || (/^y$/i.test(name) && !hasAxes));
  const repeats = ({cells}) => new Set(cells).size <= cells.length / 2;
  return named || columns.find(column => !holdsNumbers(column) && repeats(column) && !ID_NAME.test(column.name) && !TIME_NAME.test(column.name) && column.cells.some(cell => /^\D/.test(cell)));
}

export const shapeFor = count => (Number.isInteger(Math.sqrt(count)) && count >= LEAST_SQUARE_SIDE ** 2 ? `${Math.sqrt(count)}x${Math.sqrt(count)}` : `1x${count}`);

export async function guessLayout(files) {
  layouts = null;
  for (const input of byId('fit-reading').querySelectorAll('[data-guess]')) {
    if (input.value === input.dataset.guess) input.value = '';
    delete input.dataset.guess;
  }
  const columns = files.length === 1 && /\.(csv|tsv|txt)$/i.test(files[0].path) ? await peek(files[0].file) : [];
  if (!columns.length) return;
  const label = labelAmong(columns), {length} = columns[0].cells;
  const width = columns.filter(column => column !== label && holdsNumbers(column) && !ID_NAME.test(column.name)).length;
  const run = length / (1 + (label ? label.cells.filter((cell, row) => row && cell !== label.cells[row - 1]).length : 0));
  layouts = {window: `${Math.max(2, Math.min(USUAL_WINDOW, Math.floor(run / LEAST_WINDOWS)))}`, shape: shapeFor(width)};
  if (label && !field('target_column').value) guess('label_column', label.name || `${label.place}`);
  const hasClock = columns.some(({name}) => TIME_NAME.test(name));
  const isRecording = width <= MOST_CHANNELS && (hasClock || (run >= LEAST_RUN && layouts.shape.startsWith('1x')));
  if (!field('window').value && !field('shape').value) guess(isRecording ? 'window' : 'shape', layouts[isRecording ? 'window' : 'shape']);
}
