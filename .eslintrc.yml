root: true
extends: eslint:recommended
env: {browser: true, es6: true}
parserOptions: {ecmaVersion: 2019, sourceType: module}
globals: {Chart: readonly}
rules:
  eqeqeq: error
  no-var: error
  prefer-const: error
  require-atomic-updates: 'off'
  no-restricted-properties: [error, {property: innerHTML}, {property: outerHTML}, {property: insertAdjacentHTML}]
