// How the held-out matrices of each class were named.
import {byId, element, naturalOrder, shortened} from './dom.js';

const MOST_ROOMY = 12, MOST_TABULATED = 50, MOST_LISTED = 20, LONGEST_LABEL = 18;

function cell(count, total, isRight) {
  const share = total ? count / total : 0, node = element('td', {}, count ? `${count}` : '');
  node.style.background = `rgb(${isRight ? '31 95 168' : '179 38 30'} / ${count ? 12 + 78 * share : 0}%)`;
  if (share > 0.6) node.style.color = '#fff';
  return node;
}

function table(labels, counts) {
  const order = labels.map((_, index) => index).sort((a, b) => naturalOrder(labels[a], labels[b]));
  const heading = (index, scope) => element('th', {scope, title: labels[index]}, element('span', {}, shortened(labels[index], LONGEST_LABEL)));
  const rows = order.map(truth => {
    const total = counts[truth].reduce((sum, count) => sum + count);
    return element('tr', {}, heading(truth, 'row'), ...order.map(named => cell(counts[truth][named], total, named === truth)));
  });
  return element('table', {className: labels.length > MOST_ROOMY ? 'dense' : ''},
    element('caption', {}, 'Held out. Rows are true, columns predicted.'),
    element('tr', {}, element('th', {}), ...order.map(index => heading(index, 'col'))), ...rows);
}

function commonestMistakes(labels, counts) {
  const mistakes = counts.flatMap((row, truth) => row.flatMap((count, named) => (count && named !== truth ? [{count, truth, named}] : [])));
  const items = mistakes.sort((a, b) => b.count - a.count).slice(0, MOST_LISTED)
    .map(({count, truth, named}) => element('li', {}, `${labels[truth]} as ${labels[named]}: ${count}`));
  const heading = `Too many classes to draw. ${items.length ? 'The commonest mistakes:' : 'No mistakes were made.'}`;
  return element('div', {}, element('p', {className: 'hint'}, heading), element('ol', {}, ...items));
}

export function showConfusion({classes, held_out: heldOut}) {
  byId('confusion-card').hidden = !heldOut || !classes;
  if (!heldOut || !classes) return;
  const draw = classes.length > MOST_TABULATED ? commonestMistakes : table;
  byId('confusion').replaceChildren(draw(classes.map(String), heldOut.confusion_matrix));
}
