// Chosen training matrices, with their pictures if the files are still in the browser.
import {sendForJson} from './api.js';
import {card, filesByName} from './cards.js';
import {byId, counted, element} from './dom.js';
import {bodyOf} from './files.js';
import {inputPainter, photograph} from './pictures.js';

const MOST_SHOWN = 48;
const trainings = new Map();
let latestChoice = 0;

const keyOf = model => `${model.name}/${model.version}/${model.created_at}`;

/** `training` is the fit's {files, labels, query}. */
export const keepTraining = (model, training) => trainings.set(keyOf(model), {...training, matrices: new Map()});
export const trainingOf = model => trainings.get(keyOf(model));

/** The daemon keeps no training data, so it reads the files once more. */
async function fetchMatrices(training, indices) {
  const wanted = indices.filter(index => !training.matrices.has(index));
  if (!wanted.length) return;
  const path = `v1/preview${training.query || '?'}&examples=${wanted}`;
  const {examples} = await sendForJson('POST', path, {body: bodyOf(training.files, training.labels)});
  for (const {index, matrix} of examples) training.matrices.set(index, matrix);
}

async function picturesOf(model, training, samples) {
  const files = filesByName(training.files);
  const photographs = await Promise.all(samples.map(({name, origin}) => photograph(files.get(name), origin)));
  if (photographs.every(Boolean)) return photographs;
  await fetchMatrices(training, samples.map(({index}) => index));
  const matrices = samples.map(({index}) => training.matrices.get(index)), paint = inputPainter(matrices, model);
  return samples.map(({origin}, place) => paint(matrices[place], origin));
}

/** Each sample is {index, name, origin, lines}. `onBack` undoes a choice, if this is one. */
export async function showSamples(model, title, hint, samples, onBack) {
  const ticket = ++latestChoice, shown = samples.slice(0, MOST_SHOWN), training = trainingOf(model);
  const cards = shown.map(({origin, lines}) => card([], ...lines, element('small', {}, origin)));
  const notes = [hint, samples.length > shown.length ? `Showing ${shown.length} of ${counted(samples.length, 'sample', 'samples')}.` : '',
    training || !shown.length ? '' : 'Pictures show only for a model that was fitted on this page, since the daemon keeps no files.'];
  byId('samples-card').hidden = false;
  byId('samples-title').textContent = title;
  byId('samples-hint').textContent = notes.join(' ');
  byId('samples').replaceChildren(...cards);
  Object.assign(byId('samples-back'), {hidden: !onBack, onclick: onBack});
  if (onBack) byId('samples-card').scrollIntoView({block: 'nearest'});
  if (!training) return;
  try {
    const pictures = await picturesOf(model, training, shown);
    pictures.forEach((picture, place) => cards[place].firstChild.append(picture));
  } catch (error) {
    if (ticket === latestChoice) byId('samples-hint').append(` No pictures: ${error.message}`);
  }
}
