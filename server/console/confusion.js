// How the matrices of each class were named. A count can be clicked, to see them.
import {element, naturalOrder, shortened} from './dom.js';

const MOST_ROOMY = 12, MOST_TABULATED = 50, MOST_LISTED = 20, LONGEST_LABEL = 18;

function pickable(text, truth, named, count, onPick) {
  return onPick ? element('button', {type: 'button', ariaLabel: `${truth} as ${named}: ${count}`, onclick: () => onPick(truth, named)}, text) : text;
}

function cell(content, share, isRight) {
  const node = element('td', {}, content);
  node.style.background = `rgb(${isRight ? '31 95 168' : '179 38 30'} / ${share ? 12 + 78 * share : 0}%)`;
  if (share > 0.6) node.style.color = '#fff';
  return node;
}

function table(labels, counts, caption, onPick) {
  const order = labels.map((_, index) => index).sort((a, b) => naturalOrder(labels[a], labels[b]));
  const heading = (index, scope) => element('th', {scope, title: labels[index]}, element('span', {}, shortened(labels[index], LONGEST_LABEL)));
  const rows = order.map(truth => {
    const total = counts[truth].reduce((sum, count) => sum + count);
    return element('tr', {}, heading(truth, 'row'), ...order.map(named => {
      const count = counts[truth][named];
      return cell(count ? pickable(`${count}`, labels[truth], labels[named], count, onPick) : '', count && count / total, named === truth);
    }));
  });
  return element('table', {className: labels.length > MOST_ROOMY ? 'dense' : ''},
    element('caption', {}, `${caption} Rows are true, columns predicted.${onPick ? ' Click a count to see them.' : ''}`),
    element('tr', {}, element('th', {}), ...order.map(index => heading(index, 'col'))), ...rows);
}

function commonestMistakes(labels, counts, onPick) {
  const mistakes = counts.flatMap((row, truth) => row.flatMap((count, named) => (count && named !== truth ? [{count, truth: labels[truth], named: labels[named]}] : [])));
  const items = mistakes.sort((a, b) => b.count - a.count).slice(0, MOST_LISTED)
    .map(({count, truth, named}) => element('li', {}, pickable(`${truth} as ${named}: ${count}`, truth, named, count, onPick)));
  const heading = `Too many classes to draw. ${items.length ? 'The commonest mistakes:' : 'No mistakes were made.'}`;
  return element('div', {}, element('p', {className: 'hint'}, heading), element('ol', {}, ...items));
}

/** `onPick` gets the true and the predicted label; without it, nothing can be clicked. */
export const confusionOf = (labels, counts, caption, onPick) =>
  (labels.length > MOST_TABULATED ? commonestMistakes(labels, counts, onPick) : table(labels, counts, caption, onPick));
