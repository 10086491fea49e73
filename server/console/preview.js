// What the daemon reads from the chosen training files.
import {sendForJson} from './api.js';
import {showColumns} from './columns.js';
import {byId, counted, element, naturalOrder, queryOf, times, warningsOf} from './dom.js';
import {bodyOf} from './files.js';
import {field, guess, isGuessed} from './guesses.js';
import {inputPainter} from './pictures.js';
import {askAbout, clearQuestion, offerOtherLayout} from './questions.js';

const MOST_CLASSES_SHOWN = 200, COMMON_SIZE = '64x64';
let reading = null;

function summaryOf(seen) {
  const resized = isGuessed('resize') ? ', resized because their sizes differ' : '';
  const classes = seen.classes ? `in ${counted(seen.classes.length, 'class', 'classes')}` : (seen.targets ? `with ${counted(seen.targets, 'target', 'targets')}` : 'without labels');
  const groups = seen.groups ? ` and ${counted(seen.groups, 'group', 'groups')}` : '';
  const test = seen.test_samples ? ` ${seen.test_samples.toLocaleString()} more are kept back as a test.` : '';
  return `${counted(seen.samples, 'matrix', 'matrices')} of ${times(seen.input_shape)}${resized}, ${classes}${groups}.${test}`;
}

function showClasses({classes = [], class_sizes: sizes}) {
  const sorted = classes.map((label, index) => [`${label}`, sizes[index]]).sort((a, b) => naturalOrder(a[0], b[0]));
  const chips = sorted.slice(0, MOST_CLASSES_SHOWN).map(([label, size]) => element('li', {}, `${label} `, element('strong', {}, size.toLocaleString())));
  if (sorted.length > chips.length) chips.push(element('li', {}, `and ${sorted.length - chips.length} more`));
  byId('preview-classes').replaceChildren(...chips);
}

function showExamples(seen) {
  const {examples} = seen, paint = examples.length && inputPainter(examples.map(example => example.matrix), seen);
  byId('preview-examples').replaceChildren(...examples.map(({index, name = `matrices[${index}]`, label, matrix}) =>
    element('figure', {}, paint(matrix, name), element('figcaption', {}, `${label === undefined ? name : label}`))));
}

function show(summary, seen = {examples: []}) {
  clearQuestion();
  byId('preview-summary').textContent = summary;
  byId('preview-warnings').replaceChildren(...warningsOf(seen));
  showClasses(seen);
  showExamples(seen);
}

async function read(body, signal, onChange) {
  try {
    return await sendForJson('POST', `v1/preview${queryOf(byId('fit-reading'), field('method').value ? {method: field('method').value} : {})}`, {body, signal});
  } catch (error) {
    if (signal.aborted) return null;
    if (error.code === 'mixed_sizes' && guess('resize', COMMON_SIZE)) return read(body, signal, onChange);
    show('');
    if (askAbout(error, onChange)) return null;
    throw error;
  }
}

/** @returns {Promise<?Object>} what was read; null if a later call has taken over, or a question is open */
export async function preview(files, labels, onChange) {
  if (reading) reading.abort();
  reading = new AbortController();
  const {signal} = reading;
  show('Reading…');
  const seen = await read(bodyOf(files, labels), signal, onChange);
  if (signal.aborted || !seen) return null;
  show(summaryOf(seen), seen);
  showColumns(seen.columns || [], onChange);
  offerOtherLayout(onChange);
  return seen;
}
