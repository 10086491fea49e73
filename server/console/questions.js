// Refusals that an answer would settle, as questions.
import {byId, element} from './dom.js';
import {answer, field, layoutsOfTable} from './guesses.js';

const USUAL_WINDOW = '50';

function layoutChoices(width) {
  const {window = USUAL_WINDOW, shape = `1x${width}`} = layoutsOfTable() || {};
  return {'A time step': {window, shape: ''}, 'A sample': {shape, window: ''}};
}

/** @returns {?[string, Object]} the question, and for each answer the fields that it sets */
function questionFor({code, message, field: place}) {
  const single = /single array of \d+ x (\d+)/.exec(message), names = /the file holds (.*?);/.exec(message), run = /has (\d+) time steps/.exec(message);
  const cell = /column (\d+)/.exec(place);
  if (code === 'ambiguous_header') return ['Is the first row a header?', {Yes: {header: 'true'}, No: {header: 'false'}}];
  if (code === 'ambiguous_number') return ['Which is the decimal mark?', {'A point': {decimal: 'point'}, 'A comma': {decimal: 'comma'}}];
  if (code === 'ambiguous_channels') return ['Where are each sample’s channels?', {First: {channel_axis: 'first'}, Last: {channel_axis: 'last'}}];
  if (code === 'ambiguous_archive' && names) return ['Which array holds the samples?', Object.fromEntries(names[1].split(', ').map(name => [name, {variable: name}]))];
  if (single || (code === 'wrong_shape' && layoutsOfTable() && field('shape').dataset.guess)) return ['What is each row?', layoutChoices(single && single[1])];
  if (run && run[1] > 1) return [`The longest run has ${run[1]} steps, fewer than a window. Shorten it?`, {[`To ${run[1]} steps`]: {window: run[1]}}];
  if (code !== 'not_a_number' || !cell || !message.includes('label_column')) return null;
  const position = `${cell[1] - 1}`, skipped = [field('skip_columns').value, position].filter(Boolean).join(',');
  return [`Column ${cell[1]} holds text. What is it?`, {'The labels': {label_column: position}, 'Subjects or recordings': {group_column: position}, 'Nothing to use': {skip_columns: skipped}}];
}

function ask(text, choices, onAnswer) {
  const buttons = Object.entries(choices).map(([label, values]) => element('button', {type: 'button', onclick: () => onAnswer(answer(values))}, label));
  byId('preview-question').replaceChildren(element('span', {}, text), ...buttons);
}

export const clearQuestion = () => byId('preview-question').replaceChildren();

/** @returns {boolean} whether the error could be put as a question */
export function askAbout(error, onAnswer) {
  const question = error.code && questionFor(error);
  if (question) ask(...question, onAnswer);
  return Boolean(question);
}

/** Says which way a table's rows were guessed to lie, and offers the other. */
export function offerOtherLayout(onAnswer) {
  if (!layoutsOfTable()) return;
  const choices = layoutChoices(), {value: window} = field('window');
  if (window) ask(`Each row is read as a time step, in windows of ${window}.`, {'No, each row is a sample': choices['A sample']}, onAnswer);
  else ask('Each row is read as a sample.', {'No, each row is a time step': choices['A time step']}, onAnswer);
}
