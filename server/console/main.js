// The list of models, and which one is shown. The address holds the choice: #name/version.
import {askForToken, hasToken, modelPath, sendForJson} from './api.js';
import {ask, byId, element, reporting, times} from './dom.js';
import {setUpFitting} from './fit.js';
import {fetchEvidence} from './judging.js';
import {showModel} from './model.js';
import {projectWith, setUpProjecting} from './project.js';

let latestRefresh = 0;

async function listModels() {
  const models = [];
  for (let path = '/v1/models?limit=1000'; path;) {
    const page = await sendForJson('GET', path.slice(1));
    models.push(...page.models);
    path = page.next;
  }
  return models;
}

function showList(models, chosen) {
  const items = models.map(model => {
    const versions = model.versions.length > 1 ? `${model.versions.length} versions` : `version ${model.version}`;
    const summary = `${model.method}, ${times(model.input_shape)} → ${times(model.output_shape)}, ${versions}`;
    return element('li', {}, element('a', {href: `#${model.name}`, ariaCurrent: `${model === chosen}`},
      element('strong', {}, model.name), element('small', {}, summary)));
  });
  byId('models').replaceChildren(...items.length ? items : [element('li', {className: 'hint'}, 'None yet.')]);
}

const refresh = takeFocus => reporting('page-error', async () => {
  const ticket = ++latestRefresh, [name, version] = location.hash.slice(1).split('/');
  const models = await listModels(), listed = models.find(model => model.name === name) || models[0];
  const path = listed && modelPath(listed.name === name && listed.versions.includes(Number(version)) ? {name, version} : listed);
  const model = listed && await sendForJson('GET', path), evidence = model && await fetchEvidence(model);
  if (ticket !== latestRefresh) return;
  showList(models, listed);
  byId('welcome').hidden = Boolean(model) || !byId('preview').hidden;
  byId('model').hidden = !model || !byId('preview').hidden;
  if (model) {
    showModel(model, evidence, listed.versions, () => refresh(true));
    projectWith(model);
  }
  if (takeFocus) byId(model ? 'model-title' : 'example').focus();
});

function showNew(model) {
  byId('preview').hidden = byId('fit-error').hidden = true;
  history.pushState(null, '', `#${model.name}/${model.version}`);
  return refresh(true);
}

const importModel = ({target: input}) => reporting('import-error', async () => {
  const [file] = input.files;
  input.value = '';
  if (!file) return;
  byId('import-name').value = file.name.replace(/(@\d+)?( \(\d+\))?\.mnpca$/, '');
  if (!await ask(byId('import-dialog'))) return;
  const path = `v1/models/${encodeURIComponent(byId('import-name').value.trim())}/import`;
  await showNew(await sendForJson('POST', path, {body: file}));
});

for (const fields of document.querySelectorAll('.reading')) fields.append(byId('reading-fields').content.cloneNode(true));
// Left alone, a browser opens a dropped file in place of the page.
for (const type of ['dragover', 'drop']) addEventListener(type, event => event.preventDefault());
addEventListener('hashchange', () => {
  byId('preview').hidden = byId('fit-error').hidden = true;
  refresh(document.activeElement !== byId('version'));
});
// A link to the address that is shown changes nothing by itself.
byId('models').addEventListener('click', ({target}) => target.closest('a') && target.closest('a').hash === location.hash && dispatchEvent(new Event('hashchange')));
byId('refresh').addEventListener('click', () => refresh(false));
byId('change-token').hidden = !hasToken();
byId('change-token').addEventListener('click', async () => await askForToken('') && refresh(false));
byId('import-file').addEventListener('change', importModel);
setUpFitting(showNew);
setUpProjecting();
refresh(false);
