// A table's columns and their roles, each of which one click changes.
import {byId, element} from './dom.js';
import {answer, field, isGuessed, shapeFor} from './guesses.js';

const FIELDS = {data: 'columns', label: 'label_column', target: 'target_column', group: 'group_column', skipped: 'skip_columns'};
const MOST_ROWS = 40;

const itemsOf = name => field(name).value.split(',').map(item => item.trim()).filter(Boolean);
/** A name that is a number would be taken for a position. */
const keyOf = ({name, position}) => (name && !/,|^[-\d.\s]+$/.test(name) ? name : `${position}`);

function changeRole(columns, column, role) {
  const others = name => itemsOf(name).filter(item => item.toLowerCase() !== keyOf(column).toLowerCase() && item !== `${column.position}`);
  const lists = Object.fromEntries([...Object.values(FIELDS), 'id_column'].map(name => [name, others(name)]));
  // A column that loses its single role would otherwise become data.
  for (const single of {label: ['label', 'target'], target: ['label'], group: ['group']}[role] || []) lists.skip_columns.push(...lists[FIELDS[single]].splice(0));
  const data = columns.filter(each => (each === column ? role : each.role) === 'data');
  const canList = field('window').value || lists.columns.length;
  if (role !== 'data') lists[FIELDS[role]].push(keyOf(column));
  else if (canList && data.every(({count}) => !count)) lists.columns = data.map(keyOf);
  answer(Object.fromEntries(Object.entries(lists).map(([name, items]) => [name, items.join(',')])));
  if (isGuessed('shape')) answer({shape: shapeFor(data.reduce((sum, {count = 1}) => sum + count, 0))});
}

function rowOf(columns, column, onChange) {
  const {name, position, count, role, reason} = column, title = name || `column ${position}`;
  const buttons = count ? [] : Object.keys(FIELDS).map(choice => element('button', {
    type: 'button',
    ariaPressed: `${choice === role}`,
    onclick: () => {
      changeRole(columns, column, choice);
      onChange();
    },
  }, choice));
  const heading = element('th', {scope: 'row'}, count ? `${title} and ${count - 1} more` : title);
  return element('tr', {}, heading, element('td', {className: 'roles'}, ...buttons), element('td', {className: 'hint'}, `${role}: ${reason}`));
}

export function showColumns(columns, onChange) {
  const isWide = columns.length > MOST_ROWS, isAtAnEnd = place => place < 2 || place >= columns.length - 2;
  const shown = columns.filter(({role}, place) => !isWide || role !== 'data' || isAtAnEnd(place)).slice(0, MOST_ROWS);
  const caption = element('caption', {}, isWide ? 'Columns; those that are not listed are data' : 'Columns');
  byId('preview-columns').replaceChildren(...columns.length ? [element('table', {}, caption, ...shown.map(column => rowOf(columns, column, onChange)))] : []);
}
