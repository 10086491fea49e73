// A card for one matrix of a reply: its picture, what the model made of it, and where it came from.
import {brief, element, percent} from './dom.js';

export const card = (pictures, ...lines) => element('figure', {}, element('div', {}, ...pictures), element('figcaption', {}, ...lines));

export function originOf(reply, row, otherwise) {
  const file = reply.names ? [reply.names[row]] : [];
  if (reply.times) return [...file, `at ${typeof reply.times[row] === 'number' ? Number(reply.times[row].toFixed(3)) : reply.times[row]}`].join(' ');
  if (reply.starts) return [...file, `from step ${reply.starts[row]}`].join(' ');
  if (reply.ids && reply.ids[row] !== null && !reply.names) return `${reply.ids[row]}`;
  return reply.names ? reply.names[row] : otherwise;
}

export const numbersText = values => [values].flat().map(brief).join(', ');

/** `truth` is undefined if it is not known. */
export function labelLines(label, confidence, truth) {
  const verdict = element('span', {}, element('strong', {}, label), ` ${percent(confidence)}`);
  return truth === undefined || truth === label ? [verdict] : [verdict, element('span', {className: 'wrong'}, `labelled ${truth}`)];
}

/** @returns {Map<string, File>} the files by the names that replies give them */
export const filesByName = files => new Map(files.map(({path, file}) => [path, file]));
